// The drives, with their buttons.
import { notices } from './api.js';
import { badge, byId, command, lock, make, reserved, spine, update } from './dom.js';

/** @type {Record<number, string>} TapeAlert flags */
const ALERTS = {
    11: 'Cleaning cartridge', 12: 'Unsupported format', 17: 'Read-only format', 20: 'Needs cleaning',
    22: 'Expired cleaner', 23: 'Cleaning failed', 56: 'Unload failure',
};

/** @param {Drive} drive @returns {string} */
function whereabouts({ state, position }) {
    if (!position)
        return state[0].toUpperCase() + state.slice(1);
    const partition = position.partition ? `partition ${position.partition}, ` : '';
    return `At ${partition}file ${position.file}, block ${position.block}`;
}

/** @param {Drive} drive @returns {Child[]} */
function badges(drive) {
    const alike = drive.eject_prevented_by.join() === drive.robot_prevented_by.join();
    return [
        drive.offline && badge('bad', 'Offline'),
        lock(alike ? 'Locked by' : 'Button locked by', drive.eject_prevented_by),
        !alike && lock('Robot locked out by', drive.robot_prevented_by),
        !drive.eject_prevented_by.length && lock('Next disc locked by', drive.persistently_prevented_by),
        drive.locked_at_start && badge('lock bad', 'Locked until a host allows'),
        reserved(drive.reservation),
        drive.encrypts && badge('good', 'Encrypts'),
        ...drive.tape_alerts.map((flag) => badge('warn', ALERTS[flag] || `TapeAlert ${flag}`)),
    ];
}

/** @param {Drive} drive @returns {string} */
function lamp(drive) {
    if (drive.offline)
        return 'bad';
    if (drive.state === 'loaded')
        return 'good';
    return drive.state === 'empty' ? 'faint' : 'warn';
}

/** @param {Drive} drive @returns {Child[]} */
function buttons({ drive, type, state, offline, cartridge }) {
    const name = `drive ${drive}`;
    return [
        state === 'ejected' && cartridge
            ? command('Load', `${name} tray`, name, ['drive', drive, 'load', cartridge.barcode])
            : command('Eject', `${name} tray`, name, ['drive', drive, 'eject']),
        command(offline ? 'Online' : 'Offline', `${name} power`, name,
            ['drive', drive, offline ? 'online' : 'offline']),
        type === 'tape' && command('Make dirty', `${name} head`, name, ['drive', drive, 'dirty']),
    ];
}

/** @param {Status} status */
export function showDrives(status) {
    update(byId('drives'), status.drives.length, () => status.drives.map(({ drive }) =>
        make('div', { id: `drive-${drive}`, class: 'drive', role: 'group', 'aria-label': `Drive ${drive}` },
            make('div', { class: 'row' }), make('div', {}), make('p', {}), make('div', { class: 'row' }),
            make('div', { class: 'row' }), make('p', { class: 'notice', role: 'alert' }))));
    // Each part has its own data, so that a streaming drive's buttons hold still.
    for (const drive of status.drives) {
        const card = byId(`drive-${drive.drive}`);
        const [head, mouth, position, marks, row, notice] = /** @type {HTMLElement[]} */ (Array.from(card.children));
        const refusal = notices.get(`drive ${drive.drive}`);
        card.classList.toggle('offline', drive.offline);
        mouth.className = `mouth ${drive.state}`;
        update(head, [lamp(drive), drive.product, drive.lun], () => [
            make('span', { class: `led ${lamp(drive)}` }), make('h3', { class: 'grow' }, `Drive ${drive.drive}`),
            make('span', { class: 'faint' }, `${drive.product}, LUN ${drive.lun}`)]);
        update(mouth, [drive.cartridge, status.faults],
            () => [drive.cartridge && spine(drive.cartridge, status.faults)]);
        update(position, whereabouts(drive), () => [whereabouts(drive)]);
        update(marks, { ...drive, position: null }, () => badges(drive));
        marks.hidden = marks.childElementCount === 0;
        update(row, [drive.state, drive.offline, drive.type], () => buttons(drive));
        update(notice, refusal || '', () => [refusal]);
    }
}

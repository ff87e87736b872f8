// The hosts, the faults and the shelf.
import { operate } from './api.js';
import { byId, command, describe, make, onSubmit, update } from './dom.js';

const SHELF_SHOWN = 100;

/** @type {Record<string, {rule: boolean, name?: string, example?: string}>} what each fault needs */
const FAULTS = {
    sense: { rule: true, name: 'Key/ASC/ASCQ', example: '4/15/01' },
    status: { rule: true, name: 'Status', example: 'busy' },
    delay: { rule: true, name: 'Milliseconds', example: '5000' },
    truncate: { rule: true, name: 'Bytes', example: '8' },
    reply: { rule: true, name: 'Bytes in hex', example: '08 80' },
    hang: { rule: true },
    drop: { rule: true },
    jam: { rule: false },
    unreadable: { rule: false, name: 'Barcode' },
    stuck: { rule: false, name: 'Barcode' },
    'bad-block': { rule: false, name: 'Barcode:block' },
};

/** @param {string} title @param {string} detail @param {Child[]} buttons @returns {HTMLElement} */
function item(title, detail, ...buttons) {
    return make('li', {}, make('div', { class: 'grow' }, make('strong', { class: 'mono' }, title),
        make('p', { class: 'faint' }, detail)), ...buttons);
}

/** @param {HTMLElement[]} items @param {string} none @returns {HTMLElement[]} */
function orElse(items, none) {
    return items.length ? items : [make('li', { class: 'faint' }, none)];
}

/** @param {Status} status */
export function showSide({ nexuses, faults, shelf, mailslots }) {
    const hosts = nexuses.map(({ host, path, prevents_devices: held }) =>
        [host, held.length ? `${path}; prevents ${held.join(', ')}` : path]);
    update(byId('hosts'), hosts, () => orElse(hosts.map(([host, detail]) =>
        item(host, detail, command('Drop', `host ${host}`, 'hosts', ['nexus', 'drop', host]))), 'None is connected.'));

    update(byId('faults'), faults, () => orElse(faults.map((fault) => item(
        `${fault.action} ${fault.value || ''}`,
        fault.op ? `${fault.op}${fault.host ? ` from ${fault.host}` : ''}; ${fault.hits} of ${fault.times || 'all'} hit`
            : 'until it is cleared',
        command('Clear', `fault ${fault.id}`, 'faults', ['fault', 'clear', fault.id]))), 'None.'));

    const shown = shelf.slice(0, SHELF_SHOWN);
    update(byId('shelf'), [shown, shelf.length], () => [
        ...orElse(shown.map((cartridge) => item(cartridge.barcode, describe(cartridge), mailslots.length > 0 &&
            command('Import', cartridge.barcode, 'shelf', ['import', cartridge.barcode]))), 'Nothing is outside.'),
        shelf.length > SHELF_SHOWN && make('li', { class: 'faint' }, `And ${shelf.length - SHELF_SHOWN} more.`),
    ]);
}

function fitFaultForm() {
    const form = /** @type {HTMLFormElement} */ (byId('fault'));
    const needs = FAULTS[String(new FormData(form).get('action'))];
    form.querySelectorAll('[data-for]').forEach((label) =>
        label.toggleAttribute('hidden', !(label.getAttribute('data-for') === 'rule' ? needs.rule : needs.name)));
    byId('value-name').textContent = needs.name || '';
    /** @type {HTMLInputElement} */ (form.elements.namedItem('value')).value = needs.example || '';
}

/** @param {Options} options @returns {Options} */
function filled(options) {
    return Object.fromEntries(Object.entries(options).filter(([, value]) => value));
}

export function startSide() {
    fitFaultForm();
    byId('fault').addEventListener('change', (event) => event.target instanceof HTMLSelectElement && fitFaultForm());
    onSubmit('fault', (field) => {
        const needs = FAULTS[field('action')];
        const rule = needs.rule ? filled({ op: field('op'), host: field('host'), times: field('times') }) : {};
        operate('faults', ['fault', 'add'], { ...rule, [field('action')]: needs.name ? field('value') : true });
        return false; // the next fault is often much the same
    });
    onSubmit('create', (field) => operate('shelf', ['cartridge', 'create', ...field('barcode').split(/[\s,]+/)],
        filled({ capacity: field('capacity'), worm: Boolean(field('worm')) })));
}

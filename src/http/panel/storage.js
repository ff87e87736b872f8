// The magazines and the mail slot. A large library shows one page of slots at a time.
import { notices, operate, refreshSoon } from './api.js';
import { badge, byId, command, focusOn, lock, make, onSubmit, spine, update } from './dom.js';
import { showInspector } from './inspector.js';

const PAGE = 120;

/** @type {Status} */
let status;
let chosen = 1; // a slot's number, with the mail slots last
const pages = { slots: 0, mailslots: 0 };

/** @returns {number} whole magazines, if they fit */
function pageSize() {
    return PAGE - (status.magazines.size <= PAGE ? PAGE % status.magazines.size : 0);
}

/** @param {number} number @param {boolean} focus */
function choose(number, focus) {
    const storage = status.slots.length;
    chosen = Math.max(1, Math.min(number, storage + status.mailslots.length));
    if (chosen <= storage)
        pages.slots = Math.floor((chosen - 1) / pageSize());
    else
        pages.mailslots = Math.floor((chosen - storage - 1) / PAGE);
    showStorage(status);
    if (focus)
        focusOn(byId('storage'), `slot ${chosen}`);
}

/**
 * Tab reaches one slot of each rack, and the arrow keys the others.
 * @param {Slot[]} slots @returns {HTMLElement[]}
 */
function drawSlots(slots) {
    const stop = slots.find((slot) => slot.slot === chosen) || slots[0];
    return slots.map((slot) => {
        const button = make('button', {
            type: 'button', class: 'slot', 'data-key': `slot ${slot.slot}`, tabindex: slot === stop ? '0' : '-1',
            'aria-pressed': String(slot.slot === chosen),
            'aria-label': `Slot ${slot.slot}: ${slot.cartridge ? slot.cartridge.barcode : 'empty'}`,
        }, make('span', { class: 'pocket' }, slot.cartridge && spine(slot.cartridge, status.faults)), `${slot.slot}`);
        button.addEventListener('click', () => choose(slot.slot, true));
        return button;
    });
}

/** @param {number} number @param {Slot[]} slots @returns {HTMLElement} */
function drawMagazine(number, slots) {
    const name = `magazine ${number}`;
    const out = status.magazines.out.includes(number);
    return make('div', { class: out ? 'rack out' : 'rack', role: 'group', 'aria-label': name },
        make('div', { class: 'row' },
            make('h3', { class: 'grow' }, `Magazine ${number}`),
            out ? badge('warn', 'Out') : lock('Locked by', status.door.locked_by),
            command(out ? 'Insert' : 'Eject', name, name, ['magazine', number, out ? 'insert' : 'eject'])),
        make('div', { class: 'slots' }, ...drawSlots(slots)),
        notices.has(name) && make('p', { class: 'notice', role: 'alert' }, notices.get(name)));
}

function showMagazines() {
    const total = status.slots.length;
    pages.slots = Math.min(pages.slots, Math.floor((total - 1) / pageSize()));
    const slots = status.slots.slice(pages.slots * pageSize(), (pages.slots + 1) * pageSize());
    const [first, last] = [slots[0].slot, slots[slots.length - 1].slot];
    byId('pager').hidden = total <= pageSize() && status.mailslots.length <= PAGE;
    update(byId('range'), [first, last, total], () => [`Slots ${first} to ${last} of ${total}`]);
    byId('earlier').toggleAttribute('disabled', first === 1);
    byId('later').toggleAttribute('disabled', last === total);

    /** @type {Map<number, Slot[]>} */
    const magazines = new Map();
    for (const slot of slots) {
        const number = Math.ceil(slot.slot / status.magazines.size);
        magazines.set(number, [...magazines.get(number) || [], slot]);
    }
    update(byId('magazines'), [slots, chosen, status.magazines, status.door, status.faults, [...notices]],
        () => [...magazines].map(([number, held]) => drawMagazine(number, held)));
}

function showMailslot() {
    const { open, locked_by: preventers } = status.mailslot;
    const slots = status.mailslots.slice(pages.mailslots * PAGE, (pages.mailslots + 1) * PAGE);
    byId('mail-rack').hidden = status.mailslots.length === 0;
    byId('mail-rack').classList.toggle('out', open);
    update(byId('mailslot'), status.mailslot, () => [
        make('h3', { class: 'grow' }, 'Mail slot'),
        open && badge('warn', 'Open'),
        lock('Locked by', preventers),
        command(open ? 'Close' : 'Open', 'mail slot', 'mailslot', ['mailslot', open ? 'close' : 'open']),
    ]);
    update(byId('mailslots'), [slots, chosen, status.faults], () => drawSlots(slots));
}

/** @param {Status} now */
export function showStorage(now) {
    status = now;
    showMagazines();
    showMailslot();
    const storage = status.slots.length;
    showInspector(status, status.slots[chosen - 1] || status.mailslots[chosen - storage - 1] || status.slots[0]);
}

/** @param {string} wanted @returns {boolean} */
function find(wanted) {
    const all = [...status.slots, ...status.mailslots];
    const text = wanted.toLowerCase();
    const found = all[Number(wanted) - 1] || all.find(({ cartridge }) =>
        cartridge && `${cartridge.barcode} ${cartridge.volume_tag || ''}`.toLowerCase().includes(text));
    notices.clear();
    if (found)
        choose(found.slot, true);
    else
        notices.set('find', `No slot has the number or barcode ${wanted}.`);
    refreshSoon();
    return Boolean(found);
}

export function startStorage() {
    byId('earlier').addEventListener('click', () => choose((pages.slots - 1) * pageSize() + 1, false));
    byId('later').addEventListener('click', () => choose((pages.slots + 1) * pageSize() + 1, false));
    byId('storage').addEventListener('keydown', (event) => {
        /** @type {Record<string, number>} */
        const steps = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -status.magazines.size, ArrowDown: status.magazines.size,
            PageUp: -pageSize(), PageDown: pageSize(), Home: -Infinity, End: Infinity };
        if (event.key in steps && event.target instanceof HTMLElement && event.target.matches('.slot')) {
            event.preventDefault();
            choose(Number(String(event.target.dataset.key).split(' ')[1]) + steps[event.key], true);
        }
    });
    onSubmit('find', (field) => find(field('wanted')));
    onSubmit('import', (field) => operate('mailslot', ['import', ...field('barcode').split(/[\s,]+/)]));
}

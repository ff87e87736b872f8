// The chosen slot, and what an operator can do with it.
import { operate } from './api.js';
import { badge, byId, command, describe, physicalFaultsOf, make, update } from './dom.js';

const PLACE = 'inspector';

/** @param {Status} status @param {Cartridge} cartridge @returns {Child[]} */
function loadButtons(status, cartridge) {
    const type = cartridge.kind === 'disc' ? 'optical' : 'tape';
    return status.drives.filter((drive) => !drive.cartridge && drive.type === type).slice(0, 4).map(({ drive }) =>
        command(`Load in drive ${drive}`, `load ${drive}`, PLACE, ['drive', drive, 'load', cartridge.barcode]));
}

/** @param {Status} status @param {Slot} slot @param {Cartridge} cartridge @returns {Child[]} */
function drawFull(status, slot, cartridge) {
    const { barcode, protect } = cartridge;
    const facts = [['Barcode', barcode], ['Label', cartridge.volume_tag || 'none'], ['Medium', describe(cartridge)],
        ['Content', cartridge.written ? 'written' : 'blank'], ['Loads', `${cartridge.loads}`]];
    return [
        make('dl', {}, ...facts.flatMap(([name, value]) => [make('dt', {}, name), make('dd', {}, value)])),
        make('div', { class: 'row' }, protect && badge('warn', 'Write-protected'),
            ...physicalFaultsOf(cartridge, status.faults).map((fault) => badge('bad', fault.action))),
        make('div', { class: 'row' },
            ...loadButtons(status, cartridge),
            slot.slot > status.slots.length && command('Export', 'export', PLACE, ['export', barcode]),
            command('Take out', 'take', PLACE, ['slot', slot.slot, 'take']),
            cartridge.kind !== 'disc' && command(protect ? 'Unprotect' : 'Write-protect', 'protection', PLACE,
                ['cartridge', 'protect', barcode, protect ? 'off' : 'on'])),
    ];
}

/** @param {Slot} slot @returns {Child[]} */
function drawEmpty(slot) {
    const input = /** @type {HTMLInputElement} */ (make('input',
        { class: 'grow', placeholder: 'Barcode', 'aria-label': 'Barcode to put in', required: '', 'data-key': 'put' }));
    const form = make('form', { class: 'row' }, input, make('button', {}, 'Put in'));
    form.addEventListener('submit', (event) => {
        event.preventDefault();
        operate(PLACE, ['slot', slot.slot, 'put', input.value.trim()]);
    });
    return [make('p', { class: 'faint' }, 'Empty. To reach it, open the door, its magazine or the mail slot.'), form];
}

/** @param {Status} status @param {Slot} slot */
export function showInspector(status, slot) {
    const room = slot.cartridge && [status.drives.map((drive) => !drive.cartridge), status.faults];
    update(byId('inspector'), [slot, room], () => [
        make('div', { class: 'row' }, make('h3', { class: 'grow' }, `Slot ${slot.slot}`),
            make('span', { class: 'faint' }, `element ${slot.address}`)),
        ...slot.cartridge ? drawFull(status, slot, slot.cartridge) : drawEmpty(slot),
    ]);
}

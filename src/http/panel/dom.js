// Building the page. Whatever the library sends becomes a text node or an attribute, never markup.
import { operate } from './api.js';

/** @param {string} id @returns {HTMLElement} */
export function byId(id) {
    return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {Child[]} children @returns {(Node | string)[]} */
function present(children) {
    return /** @type {(Node | string)[]} */ (children.filter(Boolean));
}

/** @param {string} tag @param {Record<string, string>} attributes @param {Child[]} children @returns {HTMLElement} */
export function make(tag, attributes, ...children) {
    const element = document.createElement(tag);
    for (const [name, value] of Object.entries(attributes))
        element.setAttribute(name, value);
    element.append(...present(children));
    return element;
}

/** @type {WeakMap<Element, string>} */
const shown = new WeakMap();

/**
 * Draws a part again only if its data has changed, and keeps the keyboard's place in it.
 * @param {HTMLElement} part @param {unknown} data @param {() => Child[]} draw
 */
export function update(part, data, draw) {
    const signature = JSON.stringify(data);
    if (shown.get(part) === signature)
        return;
    shown.set(part, signature);
    const focused = document.activeElement;
    const key = focused && part.contains(focused) && focused.getAttribute('data-key');
    part.replaceChildren(...present(draw()));
    if (key)
        focusOn(part, key);
}

/** @param {HTMLElement} part @param {string} key */
export function focusOn(part, key) {
    const element = part.querySelector(`[data-key="${CSS.escape(key)}"]`);
    if (element instanceof HTMLElement)
        element.focus();
}

/**
 * A button for an operator's command. `key` names it, whatever its text is now.
 * @param {string} text @param {string} key @param {string} place where a refusal shows
 * @param {(string | number)[]} words @param {Options} [options] @returns {HTMLElement}
 */
export function command(text, key, place, words, options) {
    const button = make('button', { type: 'button', 'data-key': key, 'aria-label': `${text}: ${key}` }, text);
    button.addEventListener('click', () => operate(place, words, options));
    return button;
}

/** @param {string} look @param {string} text @returns {HTMLElement} */
export function badge(look, text) {
    return make('span', { class: `badge ${look}` }, text);
}

/** @param {string} what @param {string[]} hosts @returns {Child} */
export function lock(what, hosts) {
    return hosts.length > 0 && badge('lock bad', `${what} ${hosts.join(', ')}`);
}

/** @param {Reservation} reservation @returns {Child} */
export function reserved(reservation) {
    const holders = reservation.registrations.filter((entry) => entry.holder).map((entry) => entry.host);
    return lock('Reserved by', reservation.reserved_by ? [reservation.reserved_by] : holders);
}

/** @param {Cartridge} cartridge @param {Fault[]} faults @returns {Fault[]} */
export function physicalFaultsOf(cartridge, faults) {
    return faults.filter((fault) => !fault.op && (fault.value || '').split(':')[0] === cartridge.barcode);
}

/** @param {Cartridge} cartridge @param {Fault[]} faults @returns {HTMLElement} */
export function spine(cartridge, faults) {
    const faulty = physicalFaultsOf(cartridge, faults).length > 0;
    return make('span', {
        class: `cartridge${cartridge.volume_tag ? '' : ' unlabelled'}${faulty ? ' faulty' : ''}`,
        'data-barcode': cartridge.barcode,
        'data-look': cartridge.kind === 'data' ? String(cartridge.media) : cartridge.kind,
    }, make('span', {}, cartridge.volume_tag || 'no label'));
}

/** @param {Cartridge} cartridge @returns {string} */
export function describe(cartridge) {
    if (cartridge.kind === 'cleaner')
        return `Cleaner, ${cartridge.uses} uses left`;
    const power = Math.min(Math.floor(Math.log2(cartridge.capacity || 1) / 10), 4);
    const unit = ['B', 'KiB', 'MiB', 'GiB', 'TiB'][power];
    const size = `${Number((cartridge.capacity / 1024 ** power).toFixed(1))} ${unit}`;
    return `${cartridge.media}${cartridge.kind === 'worm' ? ' WORM' : ''}, ${size}`;
}

/** @param {string} id @param {(field: (name: string) => string) => Promise<boolean> | boolean} submit */
export function onSubmit(id, submit) {
    const form = /** @type {HTMLFormElement} */ (byId(id));
    form.addEventListener('submit', async (event) => {
        event.preventDefault();
        const data = new FormData(form);
        if (await submit((name) => String(data.get(name) || '').trim()))
            form.reset();
    });
}

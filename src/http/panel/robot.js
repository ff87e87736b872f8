// The door and the robot, and the motion of whatever has moved since the last status.
import { badge, byId, command, lock, make, reserved, update } from './dom.js';

/** @type {Map<string, string>} each cartridge's place */
let places = new Map();
let lastMove = '';

/** @returns {Map<string, {element: Element, box: DOMRect}>} the cartridges that are on the page */
export function measure() {
    return new Map(Array.from(document.querySelectorAll('.cartridge'), (element) =>
        [String(element.getAttribute('data-barcode')), { element, box: element.getBoundingClientRect() }]));
}

/** @param {Element} element @param {DOMRect} from @param {DOMRect} to */
function carry(element, from, to) {
    const rail = byId('rail').getBoundingClientRect();
    byId('carriage').style.top = `${Math.max(0, Math.min(to.top + to.height / 2 - rail.top - 23, rail.height - 46))}px`;
    if (matchMedia('(prefers-reduced-motion: reduce)').matches)
        return;
    // A copy flies, since the racks clip what leaves them.
    const copy = /** @type {HTMLElement} */ (element.cloneNode(true));
    const lying = to.width > to.height;
    copy.removeAttribute('data-barcode');
    Object.assign(copy.style, { position: 'fixed', left: `${to.left}px`, top: `${to.top}px`, width: `${to.width}px`,
        height: `${to.height}px`, writingMode: lying ? 'horizontal-tb' : 'vertical-rl', pointerEvents: 'none' });
    document.body.append(copy);
    const across = from.left + from.width / 2 - to.left - to.width / 2;
    const down = from.top + from.height / 2 - to.top - to.height / 2;
    const turn = lying === from.width > from.height ? 0 : 90;
    const timing = { duration: 550, easing: 'ease-in-out' };
    element.animate([{ opacity: 0 }, { opacity: 0 }], timing);
    copy.animate([{ transform: `translate(${across}px, ${down}px) rotate(${lying ? turn : -turn}deg)` },
        { transform: 'none' }], timing).onfinish = () => copy.remove();
}

/** @param {Status} status @param {ReturnType<typeof measure>} before */
function followMoves(status, before) {
    const after = measure();
    const earlier = places;
    places = new Map();
    for (const { cartridge } of [...status.slots, ...status.mailslots, ...status.drives]) {
        if (!cartridge)
            continue;
        const { barcode, location: place } = cartridge;
        const [from, to] = [before.get(barcode), after.get(barcode)];
        places.set(barcode, place);
        if (!earlier.has(barcode) || earlier.get(barcode) === place)
            continue;
        lastMove = `Moved ${barcode} from ${earlier.get(barcode)} to ${place}`;
        if (to)
            carry(to.element, from ? from.box : byId('carriage').getBoundingClientRect(), to.box);
    }
}

/** @param {Status} status @param {ReturnType<typeof measure>} before */
export function showRobot(status, before) {
    const { door, changer } = status;
    const jam = status.faults.find((fault) => fault.action === 'jam');
    followMoves(status, before);
    byId('interior').classList.toggle('open', door.open);
    byId('carriage').classList.toggle('stopped', door.open || changer.jammed);
    update(byId('door'), door, () => [
        make('h2', {}, 'Door'),
        door.open ? badge('warn', 'Open') : lock('Locked by', door.locked_by) || badge('faint', 'Closed'),
        command(door.open ? 'Close' : 'Open', 'door', 'door', ['door', door.open ? 'close' : 'open']),
    ]);
    update(byId('robot'), [changer, door.open, lastMove, jam], () => [
        make('span', { class: 'faint', role: 'status' }, lastMove),
        make('h2', {}, 'Robot'),
        jam || door.open ? badge('bad', jam ? 'Jammed' : 'Stopped') : badge('good', 'Ready'),
        lock('Exports prevented by', changer.exports_prevented_by) || lock('PREVENT held by', changer.prevented_by),
        reserved(changer.reservation),
        changer.lacks_cleaner && badge('warn', 'No usable cleaner'),
        jam ? command('Free', 'robot', 'door', ['fault', 'clear', jam.id])
            : command('Jam', 'robot', 'door', ['fault', 'add'], { jam: true }),
    ]);
}

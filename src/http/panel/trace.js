// The decoded trace, newest first. EventSource can't send a token, so this reads the stream itself.
import { ask, reasonFor, refreshSoon } from './api.js';
import { byId, make } from './dom.js';

const KEPT = 5000;
const SHOWN = 200;
const CHANGES = /MEDIUM|LOAD|START STOP|RESERVE|RELEASE|OPEN/;

/** @type {TraceRecord[]} */
let records = [];
let drawing = false;

/** @param {string} id @returns {HTMLInputElement} */
function input(id) {
    return /** @type {HTMLInputElement} */ (byId(id));
}

/** @param {TraceRecord} record @returns {string[]} the command, its fields, and the result */
function wordsOf(record) {
    const fields = Object.entries(record.fields || {}).map(([name, value]) =>
        ` ${name}=${/page|opcode/.test(name) ? `0x${value.toString(16)}` : value}`);
    const result = record.sense ? `${record.sense} ${record.sense_text}` : record.status || '';
    return [record.command || record.event || '',
        fields.join('') + (record.dropped_before ? ` (${record.dropped_before} lines were dropped before this)` : ''),
        record.reason ? `${result} (${record.reason})` : result];
}

/** @param {TraceRecord} record @returns {boolean} */
function failed(record) {
    return Boolean(record.status) && record.status !== 'GOOD';
}

/** @param {TraceRecord} record @returns {HTMLElement} */
function drawRow(record) {
    const [name, fields, result] = wordsOf(record);
    const look = /^[016]\//.test(record.sense || '') ? 'warn' : 'bad';
    const time = new Date(record.time).toTimeString().slice(0, 8) + record.time.slice(19, 23);
    return make('tr', {},
        make('td', { class: 'faint' }, time),
        make('td', {}, record.host), make('td', {}, record.lun !== null && `${record.lun}`),
        make('td', {}, name, make('span', { class: 'faint' }, fields)),
        make('td', { class: failed(record) ? look : 'good' }, result));
}

function draw() {
    const wanted = input('filter').value.toLowerCase().split(/\s+/).filter(Boolean);
    const matches = records.filter((record) => {
        const line = wanted.length ? `${record.host} lun=${record.lun} ${wordsOf(record).join(' ')}`.toLowerCase() : '';
        return (failed(record) || !input('failures').checked) && wanted.every((word) => line.includes(word));
    });
    byId('trace').replaceChildren(...matches.slice(-SHOWN).reverse().map(drawRow));
}

/** @param {string[]} lines */
function take(lines) {
    /** @type {TraceRecord[]} */
    const fresh = lines.filter((line) => line.startsWith('data: ')).map((line) => JSON.parse(line.slice(6)));
    if (fresh.some((record) => record.event || CHANGES.test(String(record.command))))
        refreshSoon();
    if (input('pause').checked || fresh.length === 0)
        return;
    records = records.concat(fresh).slice(-KEPT);
    if (!drawing)
        setTimeout(() => { drawing = false; draw(); }, 150);
    drawing = true;
}

async function follow() {
    const reader = /** @type {ReadableStream<Uint8Array>} */ ((await ask(['trace'])).body).getReader();
    const decoder = new TextDecoder();
    byId('trace-state').textContent = 'Following';
    for (let rest = '', piece = await reader.read(); !piece.done; piece = await reader.read()) {
        const lines = (rest + decoder.decode(piece.value, { stream: true })).split('\n');
        rest = lines.pop() || '';
        take(lines);
    }
}

export async function startTrace() {
    byId('filter').addEventListener('input', draw);
    byId('failures').addEventListener('change', draw);
    byId('clear').addEventListener('click', () => { records = []; draw(); });
    for (;;) {
        const reason = await follow().then(() => 'The trace has ended.', reasonFor);
        byId('trace-state').textContent = reason;
        refreshSoon();
        await new Promise((resolve) => setTimeout(resolve, 2000));
    }
}

// Keeps the page up to date: it asks for the status now and then, and at once after a change.
import { Refusal, ask, keepToken, notices, refreshSoon, takeTokenFromAddress } from './api.js';
import { byId, onSubmit, update } from './dom.js';
import { showDrives } from './drives.js';
import { measure, showRobot } from './robot.js';
import { showSide, startSide } from './side.js';
import { showStorage, startStorage } from './storage.js';
import { startTrace } from './trace.js';

/** @param {Status} status */
function show(status) {
    const { vendor, product, profile, serial, portal, version } = status.library;
    const before = measure();
    document.title = `${vendor} ${product} - vsmc`;
    update(byId('title'), [vendor, product], () => [`${vendor} ${product}`]);
    update(byId('subtitle'), status.library, () =>
        [[`vsmc ${version}`, `profile ${profile}`, `serial ${serial}`, portal].filter(Boolean).join('  ·  ')]);
    showStorage(status);
    showDrives(status);
    showRobot(status, before);
    showSide(status);
    for (const place of ['door', 'find', 'mailslot', 'inspector', 'hosts', 'faults', 'shelf'])
        update(byId(`${place}-notice`), notices.get(place) || '', () => [notices.get(place)]);
}

/** @param {'Live' | 'Away' | 'No token'} state */
function showLink(state) {
    update(byId('link'), state, () => [state]);
    byId('link').className = `badge ${state === 'Live' ? 'good' : 'bad'}`;
    byId('login').hidden = state !== 'No token';
    byId('away').hidden = state !== 'Away';
    byId('away').textContent = 'The library doesn\'t answer. This is how it last looked, and the page keeps trying.';
    byId('main').classList.toggle('away', state === 'Away');
    byId('main').toggleAttribute('inert', state === 'Away');
    if (state !== 'Away')
        byId('main').hidden = state !== 'Live';
}

async function refresh() {
    const giveUp = new AbortController();
    const timer = setTimeout(() => giveUp.abort(), 8000);
    const status = await ask(['status'], { signal: giveUp.signal }).then((response) => response.json())
        .catch((error) => showLink(error instanceof Refusal && error.status === 401 ? 'No token' : 'Away'));
    clearTimeout(timer);
    if (status) {
        showLink('Live');
        show(status);
    }
}

/** @param {number} ms @returns {Promise<void>} */
function sleep(ms) {
    return new Promise((resolve) => setTimeout(resolve, ms));
}

// A large library's status takes longer, and is asked for less often.
async function keepFresh() {
    let wake = () => {};
    document.addEventListener('stale', () => wake());
    for (;;) {
        const stale = new Promise((resolve) => { wake = () => resolve(null); });
        const began = performance.now();
        await refresh();
        const took = Math.min(performance.now() - began, 500);
        await sleep(Math.max(took, 100));
        await Promise.race([stale, sleep(document.hidden ? 10000 : Math.max(900, 6 * took))]);
    }
}

function switchTheme() {
    const { dataset } = document.documentElement;
    const dark = dataset.theme ? dataset.theme === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches;
    localStorage.setItem('theme', dataset.theme = dark ? 'light' : 'dark');
}

document.documentElement.dataset.theme = localStorage.getItem('theme') || '';
byId('theme').addEventListener('click', switchTheme);
document.addEventListener('visibilitychange', refreshSoon);
addEventListener('hashchange', () => { takeTokenFromAddress(); refreshSoon(); });
onSubmit('login', (field) => { keepToken(field('token')); refreshSoon(); return true; });
takeTokenFromAddress();
startStorage();
startSide();
startTrace();
keepFresh();

// Talking to the library. The token stays in this tab, and leaves the address bar.

export class Refusal extends Error {
    /** @param {number} status @param {string} reason */
    constructor(status, reason) {
        super(reason);
        this.status = status;
    }
}

/** @param {string} text a token, or an address that ends in one */
export function keepToken(text) {
    sessionStorage.setItem('token', text.replace(/^.*token=/, '').replace(/[^0-9a-f]/g, ''));
}

export function takeTokenFromAddress() {
    if (location.hash.startsWith('#token=')) {
        keepToken(location.hash);
        history.replaceState(null, '', location.pathname);
    }
}

/**
 * Rejects with a Refusal if the library answers with one.
 * @param {(string | number)[]} words @param {RequestInit} [request] @returns {Promise<Response>}
 */
export async function ask(words, request = {}) {
    const headers = { Authorization: `Bearer ${sessionStorage.getItem('token')}` };
    const response = await fetch(`api/${words.map(encodeURIComponent).join('/')}`, { ...request, headers });
    if (!response.ok) {
        const failure = await response.json().catch(() => ({ error: response.statusText }));
        throw new Refusal(response.status, failure.error);
    }
    return response;
}

/** @param {unknown} error @returns {string} */
export function reasonFor(error) {
    return error instanceof Refusal ? error.message : 'The library doesn\'t answer.';
}

/** @type {Map<string, string>} the last refusal, under the name of the place that shows it */
export const notices = new Map();

/** Has the page ask for the status again. */
export function refreshSoon() {
    document.dispatchEvent(new Event('stale'));
}

/**
 * Runs an operator's command.
 * @param {string} place @param {(string | number)[]} words @param {Options} [options]
 * @returns {Promise<boolean>} whether it was done
 */
export async function operate(place, words, options = {}) {
    notices.clear();
    try {
        await ask(words, { method: 'POST', body: JSON.stringify(options) });
        return true;
    } catch (error) {
        notices.set(place, reasonFor(error));
        return false;
    } finally {
        refreshSoon();
    }
}

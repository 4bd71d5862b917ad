// Requests to the daemon. They never throw: what went wrong comes back as a sentence.

const ANSWER_TIMEOUT_MS = 20000;

/**
 * `status` is 0 when no answer came, in which case the daemon may still have acted.
 * @typedef {{ok: boolean, status: number, error: string, data: any}} Answer
 */

/** @type {(path: string, options?: RequestInit) => Promise<Answer>} */
export async function get(path, options = {}) {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), ANSWER_TIMEOUT_MS);
  try {
    const response = await fetch(path, { ...options, signal: abort.signal });
    const isJson = response.headers.get("Content-Type") === "application/json";
    const data = isJson ? await response.json() : { error: await response.text() };
    return { ok: response.ok, status: response.status, error: data.error ?? "", data };
  } catch {
    return { ok: false, status: 0, error: "The station does not answer.", data: {} };
  } finally {
    clearTimeout(timer);
  }
}

/** @type {(path: string, body?: object) => Promise<Answer>} */
export function post(path, body = {}) {
  const headers = { "Content-Type": "application/json" };
  return get(path, { method: "POST", headers, body: JSON.stringify(body) });
}

// Requests to the server.

import { redraw } from "./state.js";
import { askForToken, token } from "./token.js";

const RETRY_MS = 2000;
const unanswered = () => Promise.reject(new Error("The server did not answer."));

export async function respond(path, options = {}) {
  const response = await fetch(path, { signal: AbortSignal.timeout(60_000), ...options }).catch(unanswered);
  if (response.ok) return response;
  const { status } = response;
  const answer = await response.json().catch(() => null);
  // A refusal would be the same the next time. Any other failure is worth another try.
  const refused = status < 500 && status !== 408 && status !== 429;
  throw Object.assign(new Error(answer?.detail ?? `The server answered ${status}.`), { status, refused });
}

export const ask = async (path, options) => (await respond(path, options)).json().catch(unanswered);

/** A query of the fields that are filled in. */
export const query = (fields) =>
  new URLSearchParams(Object.entries(fields).filter(([, value]) => value && String(value).trim()));

export async function write(path, body) {
  for (;;) {
    try {
      return await ask(path, { method: "POST", headers: { authorization: `Bearer ${token()}` }, body });
    } catch (error) {
      if (error.status !== 401) throw error;
      if (!(await askForToken())) throw new Error("Nothing was sent: writing needs the token.");
    }
  }
}

let [answers, wanted] = [new Map(), new Map()];

/**
 * The latest `{ data, error }` of a request that changes nothing, for a view to draw. It is asked again when `edition`
 * changes, and after a failure. `data` outlasts a failure, but not a refusal.
 */
export function remote(path, edition, options = {}) {
  const key = `${options.method} ${path}`;
  const answer = wanted.get(key) ?? answers.get(key) ?? { edition: {} };
  wanted.set(key, answer);
  if (answer.loading || (answer.edition === edition && !(Date.now() > answer.retryAt))) return answer;
  Object.assign(answer, { edition, loading: true, retryAt: undefined });
  ask(path, options)
    .then(
      (data) => ({ data, error: null }),
      (error) => (error.refused ? { data: null, error } : { error, retryAt: Date.now() + RETRY_MS }),
    )
    .then((outcome) => {
      Object.assign(answer, outcome, { loading: false });
      redraw();
    });
  return answer;
}

/** Drops the answers that the drawing just done did not use. True if one that it used has failed. */
export function endDrawing() {
  [answers, wanted] = [wanted, new Map()];
  return [...answers.values()].some(({ error }) => error && !error.refused);
}

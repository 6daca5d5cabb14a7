// Requests to the server.

import { askForToken, token } from "./token.js";

const unanswered = () => Promise.reject(new Error("The server did not answer."));

export async function respond(path, options = {}) {
  const response = await fetch(path, { signal: AbortSignal.timeout(60_000), ...options }).catch(unanswered);
  if (response.ok) return response;
  const { status } = response;
  const answer = await response.json().catch(() => null);
  throw Object.assign(new Error(answer?.detail ?? `The server answered ${status}.`), { status });
}

export const ask = async (path, options) => (await respond(path, options)).json().catch(unanswered);

export async function write(path, body) {
  const send = () => ask(path, { method: "POST", headers: { authorization: `Bearer ${token()}` }, body });
  try {
    return await send();
  } catch (error) {
    if (error.status === 401 && (await askForToken())) return send();
    throw error;
  }
}

// Requests to the server.

import { askForToken, token } from "./token.js";

export async function ask(path, options = {}) {
  let response;
  try {
    response = await fetch(path, { signal: AbortSignal.timeout(60_000), ...options });
  } catch {
    throw new Error("The server did not answer.");
  }
  const answer = await response.json().catch(() => null);
  if (response.ok && answer) return answer;
  const { status } = response;
  throw Object.assign(new Error(answer?.detail ?? `The server answered ${status}.`), { status });
}

export async function write(path, body) {
  const send = () => ask(path, { method: "POST", headers: { authorization: `Bearer ${token()}` }, body });
  try {
    return await send();
  } catch (error) {
    if (error.status === 401 && (await askForToken())) return send();
    throw error;
  }
}

// Requests to the server, and the token that lets this browser write.

/** Moves the link's token out of the address bar, where it would be copied and shown. */
export function takeToken() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (!token) return;
  localStorage.setItem("token", token);
  history.replaceState(null, "", "#/");
}

export async function ask(path, options = {}) {
  let response;
  try {
    response = await fetch(path, { signal: AbortSignal.timeout(60_000), ...options });
  } catch {
    throw new Error("The server did not answer.");
  }
  const answer = await response.json().catch(() => null);
  if (response.ok && answer) return answer;
  throw new Error(answer?.detail ?? `The server answered ${response.status}.`);
}

export function write(path, body) {
  const headers = { authorization: `Bearer ${localStorage.getItem("token") ?? ""}` };
  return ask(path, { method: "POST", headers, body });
}

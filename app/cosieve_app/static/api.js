// Talk to the service. The key lasts as long as the tab, and never enters the URL.

const KEY = "cosieve-key";
const SECONDS = 20;

export const hasKey = () => sessionStorage.getItem(KEY) !== null;

/** Gives a function that brings the earlier key back. */
export function setKey(key) {
  const earlier = sessionStorage.getItem(KEY);
  sessionStorage.setItem(KEY, key);
  return () => (earlier ? sessionStorage.setItem(KEY, earlier) : sessionStorage.removeItem(KEY));
}

export function send(path, body, signal, method = body === undefined ? "GET" : "POST") {
  const headers = { "Content-Type": "application/json" };
  // A header is bytes, which fetch takes as one character each.
  const key = String.fromCharCode(...new TextEncoder().encode(sessionStorage.getItem(KEY) ?? ""));
  if (key) headers.Authorization = `Bearer ${key}`;
  return fetch(path, { method, headers, body, signal });
}

/** The answer as an object. An error has the service's words, and its `status`. */
export async function ask(path, request, signal) {
  const late = new AbortController();
  const timer = setTimeout(() => late.abort(), 1000 * SECONDS);
  const either = AbortSignal.any([late.signal, signal].filter(Boolean));
  const response = await send(path, JSON.stringify(request), either).catch(() => null);
  const answer = await response?.json().catch(() => null);
  clearTimeout(timer);
  if (late.signal.aborted) throw new Error(`the service did not answer within ${SECONDS} seconds`);
  if (!response) throw new Error("the service cannot be reached");
  if (response.ok && answer) return answer;
  const detail = answer?.detail?.replace(/^searches\.\d+\./, "");
  throw Object.assign(new Error(detail ?? `the service answered ${response.status}`), {
    status: response.status,
  });
}

export const storedDocument = (id, signal) =>
  ask(`documents?${new URLSearchParams({ id })}`, undefined, signal);

/** Gives a signal for each new request, and aborts the one before it. */
export function newestOnly() {
  let controller;
  return () => {
    controller?.abort();
    controller = new AbortController();
    return controller.signal;
  };
}

// Talk to the service. The key lasts as long as the tab, and never enters the URL.

const KEY = "cosieve-key";

export const hasKey = () => sessionStorage.getItem(KEY) !== null;
export const setKey = (key) => sessionStorage.setItem(KEY, key);

export function send(path, body, signal, method = body === undefined ? "GET" : "POST") {
  const headers = { "Content-Type": "application/json" };
  // A header is bytes, which fetch takes as one character each.
  const key = String.fromCharCode(...new TextEncoder().encode(sessionStorage.getItem(KEY) ?? ""));
  if (key) headers.Authorization = `Bearer ${key}`;
  return fetch(path, { method, headers, body, signal });
}

/** The answer as an object. An error has the service's words, and its `status`. */
export async function ask(path, request, signal) {
  const response = await send(path, JSON.stringify(request), signal).catch(() => {
    throw new Error("the service cannot be reached");
  });
  const answer = await response.json().catch(() => null);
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

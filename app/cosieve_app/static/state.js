// The page's state is its URL.

import { html } from "./dom.js";

const LONGEST_PARAMETER = 1500; // A longer query goes after the #, which servers never see.
const LONGEST_FRAGMENT = 1_500_000; // Browsers refuse more, so it stays in the history alone.

export const readState = () => ({
  ...Object.fromEntries(new URLSearchParams(location.search)),
  ...Object.fromEntries(new URLSearchParams(location.hash.slice(1))),
  ...(history.state?.q ? { q: history.state.q } : {}),
});

export function urlOf(changes) {
  const entries = Object.entries({ ...readState(), ...changes });
  const parameters = new URLSearchParams(
    entries.filter(([, value]) => value != null && value !== ""),
  );
  const query = String(new URLSearchParams({ q: parameters.get("q") ?? "" }));
  if (query.length <= LONGEST_PARAMETER)
    return `${location.pathname}${parameters.size ? "?" : ""}${parameters}`;
  parameters.delete("q");
  return `${location.pathname}?${parameters}${query.length <= LONGEST_FRAGMENT ? `#${query}` : ""}`;
}

export function go(changes, replaces = false) {
  const url = urlOf(changes);
  const { q } = { ...readState(), ...changes };
  const isSame = new URL(url, location).href === location.href && q === readState().q;
  history.replaceState({ ...history.state, scrollY }, "");
  history[isSame || replaces ? "replaceState" : "pushState"](q ? { q } : null, "", url);
  dispatchEvent(new PopStateEvent("popstate"));
}

export const follow = (changes) => (event) => {
  if (event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  go(changes);
};

export const link = (changes, attributes, ...children) =>
  html("a", { href: urlOf(changes), onclick: follow(changes), ...attributes }, ...children);

export const likeChanges = (id) => ({
  like: id,
  q: null,
  text: null,
  page: null,
  doc: null,
  seed: null,
  ...(readState().view === "duplicates" ? { view: null } : {}),
});

export function filterOf(state) {
  try {
    return { ...JSON.parse(state.filter ?? "{}") };
  } catch {
    return {};
  }
}

/** What both views ask, or null on the empty page. */
export function questionOf(state) {
  if (!state.like && !state.q?.trim()) return null;
  const form = state.like ? { like: state.like } : { query: state.q.toWellFormed() };
  const filter = state.filter ? { filter: filterOf(state) } : {};
  return { ...form, ...filter, ranking: "list" };
}

// Draw whatever the URL describes.

import { ask, hasKey, newestOnly, setKey } from "./api.js";
import { setUpBox } from "./box.js";
import { comparison, setUpCompare, showSettings } from "./compare.js";
import { setUpDocument, showDocument } from "./document.js";
import { byId, html, sentence } from "./dom.js";
import { setUpFilters, showCounts, showFilters } from "./filters.js";
import { lookUp } from "./lookup.js";
import { results } from "./results.js";
import { review } from "./review.js";
import { setUpShown, showShown, shownFields } from "./shown.js";
import { follow, link, questionOf, readState, urlOf } from "./state.js";
import { showSwitches } from "./switches.js";
import { welcome } from "./welcome.js";

const OFFSETS = ["start", "end"];
const nextSignal = newestOnly();
const view = byId("view");
let index = null;
let drawn = {};

function show({ status, content }) {
  // Focus would be lost with the link that held it.
  const hadFocus = view.contains(document.activeElement);
  byId("status").textContent = status;
  view.setAttribute("aria-busy", "false");
  view.replaceChildren(content);
  if (hadFocus) {
    view.focus({ preventScroll: true });
  }
  // The browser tries to restore the place before the hits are there.
  if (hadFocus || history.state?.scrollY) scrollTo(0, history.state?.scrollY ?? 0);
}

function askForKey(isNeeded) {
  byId("key-form").hidden = !isNeeded;
  byId("app").hidden = isNeeded;
  if (!isNeeded) return;
  byId("key-hint").textContent = hasKey()
    ? "That key was refused."
    : "It is kept until you close this tab.";
  byId("key").select();
  byId("key").focus();
}

function showError(error) {
  nextSignal();
  drawn = { q: drawn.q };
  if (error.status === 401) return askForKey(true);
  const again = html("button", { onclick: draw }, error.isOfFile ? "Dismiss" : "Try again");
  const parts = [
    html("h2", {}, "That did not work"),
    html("p", {}, sentence(error.message.replace(/^like: /, ""))),
    again,
  ];
  show({ status: "", content: html("div", { class: "notice error", role: "alert" }, parts) });
}

function showFrame(state) {
  for (const [id, name] of [
    ["to-search", undefined],
    ["to-duplicates", "duplicates"],
    ["to-compare", "compare"],
  ]) {
    const changes = { view: name, page: null };
    Object.assign(byId(id), { href: urlOf(changes), onclick: follow(changes) });
    byId(id).ariaCurrent = state.view === name ? "page" : null;
  }
  if (state.q !== drawn.q) byId("query").value = state.q ?? "";
  const subject = state.like ? `Like ${state.like}` : state.q;
  document.title = subject ? `${subject.slice(0, 60)} · Cosieve` : "Cosieve";
  document.body.dataset.view = state.view ?? "search";
  showSettings(state);
}

async function drawView(state, signal) {
  if (!index) {
    index = await ask("index", undefined, signal);
    const fields = index.fields.filter(({ name }) => !(index.passage_size && OFFSETS.includes(name)));
    setUpFilters(fields);
    setUpShown(fields);
  }
  showFilters(state);
  showShown(state);
  const switched = showSwitches(state, index);
  if (state.view === "duplicates") {
    const [named, isCovered] = [(id) => link({ doc: id }, {}, id), () => byId("document").open];
    return review({ signal, named, isCovered, fields: shownFields(state) });
  }
  const [asked, isCompare] = [await lookUp(state, signal), state.view === "compare"];
  const question = asked && { ...asked, ...(!isCompare && switched) };
  showCounts(state, question);
  if (!question) return { status: "", content: welcome(index, isCompare ? "compare" : "search") };
  return (isCompare ? comparison : results)(question, state, index, signal);
}

async function draw() {
  const { doc, ...state } = readState();
  const isDrawn = JSON.stringify(state) === drawn.key && doc !== drawn.doc;
  showFrame(state);
  drawn = { key: JSON.stringify(state), q: state.q, doc };
  if (isDrawn || !doc) showDocument(doc, index);
  if (isDrawn) return; // Only the dialog opened or closed, so keep the place and the focus.
  const signal = nextSignal();
  byId("status").textContent = questionOf(state) ? "Searching…" : "";
  view.setAttribute("aria-busy", "true");
  try {
    const answer = await drawView(state, signal);
    if (signal.aborted) return;
    askForKey(false);
    show(answer);
    if (drawn.doc) showDocument(drawn.doc, index);
  } catch (error) {
    if (signal.aborted) return;
    askForKey(false);
    showError(error);
  }
}

byId("key-form").addEventListener("submit", async (event) => {
  event.preventDefault();
  setKey(byId("key").value.trim());
  await draw();
  if (!byId("app").hidden) byId("query").focus();
});
byId("to-results").onclick = (event) => (event.preventDefault(), view.focus());
setUpBox(showError);
setUpCompare();
setUpDocument();
addEventListener("popstate", draw);
if (!questionOf(readState())) byId("query").focus();
draw();

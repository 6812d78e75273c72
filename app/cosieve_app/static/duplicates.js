// The duplicates view: suggested pairs side by side, to be judged by key or by button.

import { ask, storedDocument } from "./api.js";
import { differences } from "./differences.js";
import { byId, counted, html, notice, percent, shown } from "./dom.js";
import { pages } from "./results.js";
import { shownFields } from "./shown.js";
import { go, link } from "./state.js";
import { verdictsOf } from "./verdicts.js";

const PAGE = 10;
const LONGEST_TEXT = 20_000;
const VERDICTS = { s: "same", d: "different" };
const STEPS = { j: 1, k: -1 };

let arrival = null; // The place to start at, after a step back from the next page.

async function whenReady(signal) {
  for (;;) {
    const found = await ask("duplicates", undefined, signal);
    if (found.ready) return found;
    const share = found.progress === null ? "" : `: ${percent(found.progress)}`;
    const bar = html("progress", { value: found.progress, "aria-label": found.stage });
    const why = html("p", {}, "This is done once for the index. You can search meanwhile.");
    byId("status").textContent = `${found.stage}${share}`;
    byId("view").replaceChildren(notice("Looking for duplicates", why, bar));
    await new Promise((resolve) => setTimeout(resolve, 500));
  }
}

const valueAt = (record, path) =>
  Object.hasOwn(record, path)
    ? record[path]
    : path.split(".").reduce((inner, key) => [inner].flat(9).map((one) => one?.[key]), record);

function sides(documents, fields) {
  const marked = (name, most) =>
    differences(...documents.map((stored) => shown(valueAt(stored, name)).slice(0, most)));
  const [titles, texts] = [marked("title", 1000), marked("text", LONGEST_TEXT)];
  const values = fields.map((name) => marked(name, 1000));
  return documents.map(({ id, text }, side) => {
    const rows = fields.map((name, n) => [html("dt", {}, name), html("dd", {}, values[n][side])]);
    const rest = text.length > LONGEST_TEXT && " … The id opens the whole text.";
    return html(
      "div",
      { class: "side" },
      link({ doc: id }, { dir: "auto" }, id),
      html("p", { class: "title", dir: "auto" }, titles[side]),
      fields.length > 0 && html("dl", { class: "fields" }, rows),
      text && html("p", { class: "text", dir: "auto", tabindex: 0 }, texts[side], rest),
    );
  });
}

function card(pair, number, content, judge) {
  const button = (verdict, label) =>
    html("button", { "data-verdict": verdict, onclick: () => judge(verdict) }, label);
  const figures = `score ${pair.score.toFixed(2)}, similarity ${pair.similarity.toFixed(2)}`;
  const copies = pair.copies ? `, one of ${counted(pair.copies, "copy", "copies")}` : "";
  return html(
    "li",
    { class: "pair card", tabindex: -1 },
    html(
      "div",
      { class: "pair-head" },
      html("h2", {}, `Pair ${number.toLocaleString("en")}`),
      html("span", { class: "faint" }, figures, copies),
      button("same", "Same"),
      button("different", "Different"),
    ),
    html("div", { class: "pair-sides" }, content),
  );
}

function toolbar(verdicts, onward) {
  const key = (name, meaning) => [html("kbd", {}, name), ` ${meaning}  `];
  const keys = [key("S", "same"), key("D", "different"), key("U", "undo"), key("J", "next")];
  return html(
    "div",
    { class: "review-bar" },
    html("p", { class: "faint" }, ...keys, key("K", "previous")),
    onward,
    html("button", { onclick: verdicts.download }, "Export verdicts"),
  );
}

export async function duplicates(state, signal) {
  const { pairs, index } = await whenReady(signal);
  if (!pairs.length) {
    const why = html("p", {}, "No two documents are much closer to each other than to the rest.");
    return { status: "", content: notice("No likely duplicates", why) };
  }
  const verdicts = verdictsOf(index);
  const last = Math.ceil(pairs.length / PAGE);
  const page = Math.min(Math.max(Number.parseInt(state.page) || 1, 1), last);
  const onPage = pairs.slice(PAGE * (page - 1), PAGE * page);
  const fetched = (pair) => Promise.all([pair.a, pair.b].map((id) => storedDocument(id, signal)));
  const cards = (await Promise.all(onPage.map(fetched))).map((both, n) =>
    card(onPage[n], PAGE * (page - 1) + n + 1, sides(both, shownFields(state)), (verdict) =>
      judge(n, verdicts.of(onPage)[n] === verdict ? undefined : verdict),
    ),
  );
  let current = arrival ?? Math.max(verdicts.of(onPage).indexOf(undefined), 0);
  arrival = null;

  function paint() {
    verdicts.of(onPage).forEach((verdict, n) => {
      cards[n].ariaCurrent = n === current ? "true" : null;
      for (const button of cards[n].querySelectorAll("[data-verdict]"))
        button.ariaPressed = button.dataset.verdict === verdict;
    });
    const done = verdicts.of(pairs).filter(Boolean).length;
    return `${counted(pairs.length, "likely pair")}, best first; ${done} reviewed.`;
  }

  function moveTo(place) {
    if (place >= onPage.length && page < last) return go({ page: page + 1 });
    if (place < 0 && page > 1) {
      arrival = PAGE - 1;
      return go({ page: page - 1 });
    }
    current = Math.min(Math.max(place, 0), onPage.length - 1);
    byId("status").textContent = paint();
    cards[current].focus({ preventScroll: true });
    cards[current].scrollIntoView({ block: "nearest" });
  }

  function judge(place, verdict) {
    try {
      verdicts.set(pairs[PAGE * (page - 1) + place], verdict);
    } catch {
      byId("status").textContent = "The browser did not keep that verdict. Export the others.";
      return;
    }
    moveTo(verdict ? place + 1 : place);
  }

  /** This pair's verdict, or else that of the pair before, from which the last key came. */
  function undo() {
    const isJudged = verdicts.of(onPage)[current];
    judge(isJudged || (page === 1 && current === 0) ? current : current - 1);
  }

  function onKey({ key, ctrlKey, metaKey, altKey, repeat }) {
    if (ctrlKey || metaKey || altKey || byId("document").open) return;
    const letter = key.toLowerCase();
    if (Object.hasOwn(STEPS, letter)) moveTo(current + STEPS[letter]);
    else if (letter === "u") undo();
    else if (Object.hasOwn(VERDICTS, letter) && !repeat) judge(current, VERDICTS[letter]);
  }

  addEventListener("keydown", onKey, { signal });
  if (current > 1) setTimeout(() => cards[current].scrollIntoView({ block: "nearest" }));
  cards.forEach((one, n) => one.addEventListener("focusin", () => ((current = n), paint())));
  const open = Math.floor(verdicts.of(pairs).indexOf(undefined) / PAGE) + 1;
  const onward = open > page && link({ page: open }, {}, "Go on where you stopped");
  const list = html("ol", { class: "hits", "aria-label": "Suggested pairs" }, cards);
  return {
    status: paint(),
    content: html("div", {}, toolbar(verdicts, onward), list, pages(page, page < last)),
  };
}

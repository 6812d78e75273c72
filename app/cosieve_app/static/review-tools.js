// What surrounds the pair: the three piles, advice on when to stop, and the files.

import { send } from "./api.js";
import { counted, html } from "./dom.js";
import { saveAs } from "./download.js";

const PILES = { check: "To check", sure: "Sure", settled: "Settled" };
const DOWNLOADS = {
  groups: "All rows with their groups",
  clean: "The file without its duplicates",
  dropped: "The list of dropped rows",
  matches: "The matched workbook",
};
export const RECENT = 10;

/** `paint` takes the counts now, those of some answers ago, and the pile that is open. */
export function piles(onChoose) {
  const parts = Object.entries(PILES).map(([name, label]) => {
    const [count, change] = [html("strong"), html("span", { class: "change" })];
    const attributes = { "data-pile": name, onclick: () => onChoose(name) };
    return { name, count, change, button: html("button", attributes, html("span", {}, label), count, change) };
  });
  function paint(counts, earlier, open) {
    for (const { name, count, change, button } of parts) {
      const moved = counts[name] - earlier[name];
      count.textContent = counts[name].toLocaleString("en");
      change.textContent = moved ? `${moved > 0 ? "+" : "−"}${Math.abs(moved).toLocaleString("en")}` : "";
      button.setAttribute("aria-pressed", name === open);
    }
  }
  const buttons = parts.map((part) => part.button);
  return { paint, element: html("div", { class: "piles", role: "group", "aria-label": "Pairs" }, buttons) };
}

/** Whether the last answers hardly changed which pairs are likely. It takes more to unsay that. */
export function hasLearned(counts, earlier, answers, hadLearned) {
  const allowed = Math.max(RECENT, 0.02 * counts.likely) * (hadLearned ? 4 : 1);
  return answers >= 2.5 * RECENT && Math.abs(counts.likely - earlier.likely) <= allowed;
}

export function advice(counts, earlier, answers, isSteady) {
  if (!answers) return "";
  const recent = answers > 1 ? `${Math.min(answers, RECENT)} answers` : "answer";
  const steady = "The judge now hardly changes its mind on other pairs, so you may stop here.";
  const grows = "The first pile grows when your answers show that unlikely pairs can be the same.";
  const more = isSteady ? steady : counts.check > earlier.check ? grows : "";
  return `The small numbers show what your last ${recent} changed. ${more}`;
}

/** Those of `cosieve review`. `run` takes a task, and shows its error. */
export function downloads(kinds, run) {
  async function download(kind, button) {
    Object.assign(button, { disabled: true, textContent: "Preparing…" });
    try {
      const response = await send(`download/${kind}`, "{}");
      if (!response.ok) throw new Error((await response.json()).detail);
      const [, coded, plain] = response.headers.get("Content-Disposition").match(/''(.*)|"(.*)"/);
      saveAs(plain ?? decodeURIComponent(coded), await response.blob());
    } finally {
      Object.assign(button, { disabled: false, textContent: DOWNLOADS[kind] });
    }
  }
  const button = (kind) =>
    html("button", { onclick: ({ target }) => run(() => download(kind, target)) }, DOWNLOADS[kind]);
  return [html("h2", {}, "Download"), html("div", { class: "row" }, kinds.map(button))];
}

/** Those of a service. */
export function exchange(onExport, onImport) {
  const chooser = html("input", { type: "file", hidden: true, accept: ".csv,.tsv,.jsonl" });
  chooser.onchange = () => {
    if (chooser.files.length) onImport(chooser.files[0]).finally(() => (chooser.value = ""));
  };
  return html(
    "div",
    { class: "row" },
    html("button", { onclick: onExport }, "Export verdicts"),
    html("button", { onclick: () => chooser.click() }, "Import verdicts"),
    chooser,
  );
}

export function remarks({ keeper, file, waiting, is_renewing }) {
  const kept = {
    server: file ? `Each verdict is saved to ${file}.` : "Verdicts are stored with the index, where other reviewers see them.",
    browser: "This service is read-only, so your verdicts stay in this browser.",
    key: "Without the write key, your verdicts stay in this browser.",
  }[keeper];
  const waits = waiting > 0 && `${counted(waiting, "change waits", "changes wait")} for the next merge. A document that was written meanwhile gets its pairs after that.`;
  const renews = is_renewing && "The index has changed, and the pairs of its new documents are being found.";
  return [kept, waits, renews].filter(Boolean).join(" ");
}

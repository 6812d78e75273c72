// One whole document, in a dialog.

import { newestOnly, storedDocument } from "./api.js";
import { byId, html, sentence, shown } from "./dom.js";
import { go, likeChanges, link, readState } from "./state.js";

const LONGEST_HEADING = 40; // A phone cuts a longer title, so the text has it whole.
const nextSignal = newestOnly();

function fill(title, ...content) {
  byId("document-title").textContent = title;
  byId("document-body").replaceChildren(...content.filter(Boolean));
}

export function setUpDocument() {
  const dialog = byId("document");
  dialog.addEventListener("close", () => !dialog.open && readState().doc && go({ doc: null }));
}

export async function showDocument(id) {
  const [dialog, signal] = [byId("document"), nextSignal()];
  if (!id) return dialog.close();
  fill(id, html("p", { role: "status" }, "Loading…"));
  if (!dialog.open) dialog.showModal();
  try {
    const { title, text, ...fields } = await storedDocument(id, signal);
    const rows = Object.entries(fields).map(([name, value]) => [
      html("dt", {}, name),
      html("dd", { dir: "auto" }, shown(value)),
    ]);
    if (signal.aborted) return;
    fill(
      title || id,
      title.length > LONGEST_HEADING && html("p", { class: "whole-title", dir: "auto" }, title),
      html("dl", { class: "fields" }, rows),
      html("p", { class: "full-text", dir: "auto" }, text),
      link(likeChanges(id), {}, "More like this"),
    );
  } catch (error) {
    if (!signal.aborted) fill(id, html("p", { role: "alert" }, sentence(error.message)));
  }
}

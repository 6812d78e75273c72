// One whole document, in a dialog.

import { newestOnly, storedDocument } from "./api.js";
import { byId, html, placeOf, sentence, shown } from "./dom.js";
import { go, likeChanges, link, readState } from "./state.js";

const LONGEST_HEADING = 40; // A phone cuts a longer title, so the text has it whole.
const nextSignal = newestOnly();

function fill(title, ...content) {
  byId("document-title").textContent = title;
  byId("document-body").replaceChildren(...content.filter(Boolean));
}

function around(text, passage) {
  const characters = [...text]; // Offsets count code points.
  const part = (start, end) => characters.slice(start, end).join("");
  const { start, end } = passage;
  const marked = html("mark", { class: "passage", "data-place": placeOf(passage) }, part(start, end));
  return [part(0, start), marked, part(end)];
}

export function setUpDocument() {
  const dialog = byId("document");
  dialog.addEventListener("close", () => !dialog.open && readState().doc && go({ doc: null }));
}

export async function showDocument(id, index) {
  const [dialog, signal] = [byId("document"), nextSignal()];
  if (!id) return dialog.close();
  fill(id, html("p", { role: "status" }, "Loading…"));
  if (!dialog.open) dialog.showModal();
  try {
    const stored = await storedDocument(id, signal);
    const passage = index?.passage_size && stored.document === id.replace(/#\d+$/, "") && stored;
    const whole = passage ? await storedDocument(passage.document, signal) : stored;
    const { title, text, ...fields } = whole;
    const rows = Object.entries(fields).map(([name, value]) => [
      html("dt", {}, name),
      html("dd", { dir: "auto" }, shown(value)),
    ]);
    if (signal.aborted) return;
    fill(
      title || whole.id,
      title.length > LONGEST_HEADING && html("p", { class: "whole-title", dir: "auto" }, title),
      html("dl", { class: "fields" }, rows),
      html("p", { class: "full-text", dir: "auto" }, passage ? around(text, passage) : text),
      link(likeChanges(id), {}, "More like this"),
    );
    dialog.querySelector(".passage")?.scrollIntoView({ block: "start" });
  } catch (error) {
    if (!signal.aborted) fill(id, html("p", { role: "alert" }, sentence(error.message)));
  }
}

// One whole document, in a dialog.

import { newestOnly, storedDocument } from "./api.js";
import { byId, html, sentence, shown } from "./dom.js";
import { go, likeChanges, link, readState } from "./state.js";

const nextSignal = newestOnly();

function fill(title, ...content) {
  byId("document-title").textContent = title;
  byId("document-body").replaceChildren(...content);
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
      html("dl", { class: "fields" }, rows),
      html("p", { class: "full-text", dir: "auto" }, text),
      link(likeChanges(id), {}, "More like this"),
    );
  } catch (error) {
    if (!signal.aborted) fill(id, html("p", { role: "alert" }, sentence(error.message)));
  }
}

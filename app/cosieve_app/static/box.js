// The one box: typed words, a pasted document, or a dropped file.

import { byId } from "./dom.js";
import { go, readState } from "./state.js";

const LARGEST_FILE = 5_000_000;

const search = (q) => go({ q, like: null, text: null, page: null, doc: null, seed: null });

function decoded(bytes) {
  const marked = { "255,254": "utf-16le", "254,255": "utf-16be" }[bytes.subarray(0, 2).join()];
  try {
    return new TextDecoder(marked ?? "utf-8", { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

async function searchFile(file) {
  const refusal = (why) =>
    Object.assign(new Error(`the file ${file.name} ${why}`), { isOfFile: true });
  if (file.size > LARGEST_FILE) throw refusal("is larger than 5 MB");
  const text = decoded(new Uint8Array(await file.arrayBuffer()));
  if (!text.trim()) throw refusal("is empty");
  if (text.includes("\0") || text.startsWith("%PDF-")) {
    throw refusal("is not plain text; cosieve search --file reads other formats");
  }
  search(text);
}

export function setUpBox(showError) {
  const [form, query, box, chooser] = ["search-form", "query", "box", "file"].map(byId);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    if (query.value.trim() || !readState().like) search(query.value);
  });
  query.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && !event.shiftKey && !event.isComposing) {
      event.preventDefault();
      form.requestSubmit();
    }
  });
  byId("choose-file").addEventListener("click", () => chooser.click());
  chooser.addEventListener("change", async () => {
    if (chooser.files.length) await searchFile(chooser.files[0]).catch(showError);
    chooser.value = "";
  });
  for (const kind of ["dragover", "dragleave", "drop"]) {
    addEventListener(kind, (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      box.classList.toggle("dropping", kind === "dragover");
      if (kind === "drop") searchFile(event.dataTransfer.files[0]).catch(showError);
    });
  }
}

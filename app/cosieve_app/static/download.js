// Save a file, such as rows as CSV.

import { html, shown } from "./dom.js";

/** An apostrophe keeps a spreadsheet from running text as a formula. */
function cell(value) {
  if (typeof value === "number") return String(value);
  const text = shown(value).replace(/^(?=\s*[=+@-])/, "'");
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export function downloadCsv(name, rows) {
  const text = rows.map((row) => `${row.map(cell).join(",")}\r\n`).join("");
  const mark = /[^\0-\x7f]/.test(text) ? "\ufeff" : ""; // Or Excel would not take it for UTF-8.
  saveAs(name, new Blob([mark, text], { type: "text/csv" }));
}

export function saveAs(name, blob) {
  const href = URL.createObjectURL(blob);
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

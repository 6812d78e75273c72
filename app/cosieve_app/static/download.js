// Save rows as a CSV file.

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
  const href = URL.createObjectURL(new Blob([mark, text], { type: "text/csv" }));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// Where verdicts are kept: by the server, or by the browser if the server takes none.

import { ask } from "./api.js";
import { downloadCsv } from "./download.js";

const keyOf = ({ a, b }) => JSON.stringify([a, b].sort());
const post = (verdicts, more = "") => ask(`verdicts?absent=true${more}`, { verdicts });

/** Gives a remark if a document is gone. Its verdict is kept, as others may follow from it. */
const share = (verdicts) =>
  ask("verdicts", { verdicts }).then(
    () => "",
    async (error) => {
      if (error.status !== 404) throw error;
      await post(verdicts);
      return "A document has been deleted meanwhile. Its verdict is kept, and settles no pair.";
    },
  );

export function verdictsOf(index) {
  const name = `cosieve-verdicts ${location.pathname} ${index}`;
  // Read anew each time, so that two tabs never overwrite each other's.
  const stored = () => JSON.parse((index && localStorage.getItem(name)) ?? "{}");
  const local = () => Object.values(stored()).map(([a, b, verdict]) => ({ a, b, verdict }));
  return {
    local,
    async sharedOn(pair) {
      const { verdicts } = await ask("verdicts");
      return verdicts.findLast((one) => keyOf(one) === keyOf(pair))?.verdict ?? null;
    },
    async give(verdicts, isShared) {
      if (isShared) return share(verdicts);
      const rows = verdicts.map((one) => [keyOf(one), one.verdict ? [one.a, one.b, one.verdict] : undefined]);
      localStorage.setItem(name, JSON.stringify({ ...stored(), ...Object.fromEntries(rows) }));
    },
    /** Hand the browser's verdicts to a server that takes them. Its own ones win. */
    async handOver() {
      if (!local().length) return;
      await post(local(), "&replace=false");
      localStorage.setItem(`${name} handed over ${Date.now()}`, localStorage.getItem(name));
      localStorage.removeItem(name);
    },
    async download() {
      const { verdicts } = await ask("verdicts");
      const shared = verdicts.map((one) => [keyOf(one), [one.a, one.b, one.verdict]]);
      const rows = Object.values({ ...Object.fromEntries(shared), ...stored() });
      downloadCsv("verdicts.csv", [["a", "b", "verdict", "copies"], ...rows.map((row) => [...row, 0].slice(0, 4))]);
    },
  };
}

function csvRecords(text) {
  const delimiter = text.match(/[\t,;]/)?.[0] ?? ",";
  const cell = new RegExp(`(?:"((?:[^"]|"")*)"|([^${delimiter}\\r\\n]*))(${delimiter}|\\r?\\n|$)`, "gy");
  const rows = [[]];
  for (const [, quoted, plain, end] of text.matchAll(cell)) {
    rows.at(-1).push((quoted?.replaceAll('""', '"') ?? plain).replace(/^'(?=\s*[=+@-])/, ""));
    if (end !== delimiter) rows.push([]);
  }
  const names = rows.shift().map((name) => name.trim().toLowerCase());
  return rows.map((row) => Object.fromEntries(names.map((name, n) => [name, row[n]])));
}

/** Those of a CSV or JSON Lines file. Rows without a verdict are left out. */
export async function verdictsIn(file) {
  const text = (await file.text()).trim();
  const records = text.startsWith("{") ? text.split(/\s*\n\s*/).map((line) => JSON.parse(line)) : csvRecords(text);
  const found = records
    .map(({ a, b, verdict }) => ({ a: String(a ?? ""), b: String(b ?? ""), verdict: String(verdict ?? "").trim().toLowerCase() }))
    .filter(({ a, b, verdict }) => a && b && verdict);
  const odd = found.find(({ verdict }) => verdict !== "same" && verdict !== "different");
  if (odd) throw new Error(`a verdict is same or different, and ${file.name} has “${odd.verdict}”`);
  if (!found.length) throw new Error(`the file ${file.name} has no verdicts in the columns a, b and verdict`);
  return found;
}

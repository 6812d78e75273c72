// A reviewer's verdicts. The browser keeps them, apart for each index.

import { downloadCsv } from "./download.js";

const keyOf = ({ a, b }) => JSON.stringify([a, b].sort());

export function verdictsOf(index) {
  const name = `cosieve-verdicts ${location.pathname} ${index}`;
  // Read anew each time, so that two tabs never overwrite each other's.
  const stored = () => JSON.parse(localStorage.getItem(name) ?? "{}");
  return {
    of(pairs) {
      const all = stored();
      return pairs.map((pair) => all[keyOf(pair)]?.[2]);
    },
    set(pair, verdict) {
      const row = verdict && [pair.a, pair.b, verdict, pair.copies];
      localStorage.setItem(name, JSON.stringify({ ...stored(), [keyOf(pair)]: row }));
    },
    download: () =>
      downloadCsv("verdicts.csv", [["a", "b", "verdict", "copies"], ...Object.values(stored())]),
  };
}

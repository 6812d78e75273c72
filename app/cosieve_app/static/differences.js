// Mark the words in which two texts differ.

import { html } from "./dom.js";

const PIECE = /[\p{Script=Han}\p{Script=Hiragana}\p{Script=Katakana}]|[\p{L}\p{N}\p{M}]+|\s+|./gsu;
const MOST_CELLS = 4_000_000;

/** For each side, the positions of its words that lie on a longest common subsequence. */
function common(one, other) {
  if (one.length * other.length > MOST_CELLS) {
    const among = (side, words) => new Set(side.flatMap((word, n) => (words.has(word) ? n : [])));
    return [among(one, new Set(other)), among(other, new Set(one))];
  }
  const lengths = Array.from({ length: one.length + 1 }, () => new Uint16Array(other.length + 1));
  for (let i = one.length - 1; i >= 0; i--)
    for (let j = other.length - 1; j >= 0; j--)
      lengths[i][j] =
        one[i] === other[j]
          ? lengths[i + 1][j + 1] + 1
          : Math.max(lengths[i + 1][j], lengths[i][j + 1]);
  const kept = [new Set(), new Set()];
  for (let i = 0, j = 0; i < one.length && j < other.length; ) {
    if (one[i] === other[j]) {
      kept[0].add(i++);
      kept[1].add(j++);
    } else if (lengths[i + 1][j] >= lengths[i][j + 1]) i++;
    else j++;
  }
  return kept;
}

function marked(pieces, kept) {
  const runs = [];
  let [word, space] = [0, ""];
  for (const piece of pieces) {
    if (!piece.trim()) {
      space = piece;
      continue;
    }
    const differs = !kept.has(word++);
    if (runs.at(-1)?.differs === differs) runs.at(-1).text += space + piece;
    else runs.push({ differs: false, text: space }, { differs, text: piece });
    space = "";
  }
  return runs.map(({ differs, text }) => (differs ? html("mark", {}, text) : text));
}

/** Both texts as lists of nodes. Letter case and spacing make no difference. */
export function differences(...texts) {
  const pieces = texts.map((text) => text.match(PIECE) ?? []);
  const words = pieces.map((side) => side.filter((p) => p.trim()).map((p) => p.toLowerCase()));
  return common(...words).map((kept, side) => marked(pieces[side], kept));
}

// The search view: a page of hits.

import { ask } from "./api.js";
import { bars, byId, counted, html, notice, percent, placeOf, sentence, shown } from "./dom.js";
import { downloadCsv } from "./download.js";
import { looksLikeAnId } from "./lookup.js";
import { shownFields } from "./shown.js";
import { likeChanges, link } from "./state.js";

const PAGE = 10;
const PLACE = ["document", "page", "heading"];
const TERMS_SHOWN = 10;
const BLOCK = 1000; // The download is the first.
const MOST_RANKED = 10_000;

export const shareRead = (result) =>
  `${percent(result.entries_read / (result.entries_total || 1))} of ${counted(result.entries_total, "entry", "entries")}`;

export const duration = (result) => `${Number(result.took_ms.toPrecision(2))} ms`;

export function nothingFound(result, state) {
  const isId = !state.like && !state.filter && !state.text && !state.page && looksLikeAnId(state.q);
  const said = isId ? [`no document has the id ${state.q.trim()}, or that word in its text`] : result.warnings;
  const reasons = said.map((warning) => html("p", {}, sentence(warning)));
  const remedy =
    state.filter && html("p", {}, link({ filter: null, page: null }, {}, "Clear the filters"));
  return { status: "No results.", content: notice("No documents match", reasons, remedy) };
}

/** The ranking of all pages and of the download, in which each document has one place.
 *
 * The first page may be approximate, and a second stage reorders more documents the more are
 * wanted. So each block of the exact ranking adds only those that have no place yet.
 */
async function ranking(question, wanted, signal, fields) {
  const blocks = Array.from({ length: Math.ceil(wanted / BLOCK) }, (_, n) => BLOCK * (n + 1));
  const searches = [{ k: PAGE + 1 }, ...blocks.map((k) => ({ k, method: "exact", count: true }))];
  const results = await Promise.all(
    searches.map((own) => ask("search", { ...question, ...own, fields }, signal)),
  );
  const hits = [results[0].hits.slice(0, PAGE), ...results.slice(1).map((one) => one.hits)].flat();
  const placed = new Set();
  return { ...results.at(-1), hits: hits.filter(({ id }) => !placed.has(id) && placed.add(id)) };
}

async function fetchPage(question, page, fields, signal) {
  const details = { snippets: true, explain: true, fields: fields.length ? fields : undefined };
  const first = { ...question, ...details, k: PAGE + 1 };
  if (page === 1) return ask("search", { ...first, count: true }, signal);
  const all = await ranking(question, Math.min(PAGE * page + 1, MOST_RANKED), signal);
  const ids = all.hits.slice(PAGE * (page - 1), PAGE * page + 1).map((hit) => hit.id);
  if (!ids.length) return { ...all, hits: [], warnings: [`the results end before page ${page}`] };
  const detailed = await ask("search", { ...first, method: "exact", filter: { id: ids } }, signal);
  const hits = detailed.hits.sort((one, other) => ids.indexOf(one.id) - ids.indexOf(other.id));
  return { ...all, hits, took_ms: all.took_ms + detailed.took_ms };
}

function marked(text, matches = []) {
  const characters = [...text]; // Offsets count code points.
  const borders = [0, ...matches.flat(), characters.length];
  const pieces = borders.slice(1).map((end, n) => characters.slice(borders[n], end).join(""));
  return pieces.map((piece, n) => (n % 2 ? html("mark", {}, piece) : piece));
}

function passage({ text, start, matches }) {
  const isCut = text.length > 200 && !/[.!?。]\s*$/.test(text);
  return [start > 0 && "… ", ...marked(text, matches), isCut && " …"];
}

function values(fields = {}, chosen) {
  const present = Object.entries(fields).filter(([name]) => chosen.includes(name));
  const pairs = present.map(([name, value]) =>
    html("div", {}, html("dt", {}, name), html("dd", { dir: "auto" }, shown(value) || "–")),
  );
  return pairs.length > 0 && html("dl", { class: "values" }, pairs);
}

function why({ contributions, signals }) {
  const blend = Object.entries(signals ?? {}).map(([name, part]) => [name, part, part.toFixed(3)]);
  const parts = Object.entries(contributions).sort((a, b) => Math.abs(b[1]) - Math.abs(a[1]));
  const rest = parts.splice(TERMS_SHOWN);
  const rows = parts.map(([term, part]) => [term, part, part.toFixed(3)]);
  const sum = rest.reduce((total, [, part]) => total + part, 0).toFixed(3);
  return [
    blend.length > 0 && bars(["Signal", "Part of the score", "Adds"], blend),
    bars(["Term", `Part of the ${signals ? "cosine" : "score"}`, "Adds"], rows),
    rest.length > 0 &&
      html("p", { class: "faint" }, `The other ${counted(rest.length, "term")}: ${sum}`),
  ];
}

function card(hit, chosen, isPassage) {
  const name = hit.title || (isPassage ? hit.fields.document : hit.id);
  const place = isPassage && placeOf(hit.fields);
  const reasons = html("div", { class: "why", hidden: true }, why(hit));
  const toggle = ({ currentTarget }) => {
    reasons.hidden = !reasons.hidden;
    currentTarget.setAttribute("aria-expanded", !reasons.hidden);
  };
  const error = hit.standard_error === undefined ? "" : ` ± ${hit.standard_error.toFixed(3)}`;
  return html(
    "li",
    { class: "hit card" },
    html(
      "div",
      { class: "hit-head" },
      html("h2", { dir: "auto" }, link({ doc: hit.id }, {}, marked(name, hit.snippet.title_matches))),
      html(
        "span",
        { class: "score" },
        html("span", { class: "unseen" }, "Score "),
        hit.score.toFixed(3) + error,
      ),
    ),
    place && html("p", { class: "place", dir: "auto" }, place),
    html("p", { class: "snippet", dir: "auto" }, passage(hit.snippet)),
    values(hit.fields, chosen),
    html(
      "div",
      { class: "hit-foot" },
      link(likeChanges(hit.id), { "aria-label": `More like this: ${name}` }, "More like this"),
      html(
        "button",
        { class: "link", "aria-expanded": "false", "aria-label": `Why: ${name}`, onclick: toggle },
        "Why",
      ),
      hit.title && html("bdi", { class: "faint" }, hit.id),
    ),
    reasons,
  );
}

const pages = (page, hasMore) =>
  (hasMore || page > 1) &&
  html(
    "nav",
    { class: "pages", "aria-label": "Pages" },
    page > 1 && link({ page: page > 2 ? page - 1 : null }, { rel: "prev" }, "Previous"),
    html("span", {}, `Page ${page}`),
    hasMore && link({ page: page + 1 }, { rel: "next" }, "Next"),
  );

async function download(question, fields) {
  const hits = (await ranking(question, BLOCK, null, fields)).hits.slice(0, BLOCK);
  const row = (hit, n) => [n + 1, hit.id, hit.score, hit.title, ...fields.map((n) => hit.fields[n])];
  downloadCsv("results.csv", [["rank", "id", "score", "title", ...fields], ...hits.map(row)]);
}

export async function results(question, state, index, signal) {
  const [page, fields] = [Math.max(Number.parseInt(state.page) || 1, 1), shownFields(state)];
  const withPlace = index.passage_size ? [...new Set([...PLACE, ...fields])] : fields;
  const result = await fetchPage(question, page, withPlace, signal);
  if (!result.hits.length) return nothingFound(result, state);
  const [hits, hasMore] = [result.hits.slice(0, PAGE), result.hits.length > PAGE];
  const first = PAGE * (page - 1) + 1;
  const which = `${first} to ${first + hits.length - 1} of ${counted(result.total, "match", "matches")}`;
  const how = `${result.exact ? "exact" : `approximate, by ${result.method}`}; read ${shareRead(result)}`;
  const warnings = result.warnings.map((warning) => ` ${sentence(warning)}`).join("");
  const report = (error) => (byId("status").textContent = sentence(error.message));
  const save = html(
    "button",
    { class: "link download", onclick: () => download(question, withPlace).catch(report) },
    result.total > BLOCK ? "Download the best 1,000 as CSV" : "Download as CSV",
  );
  return {
    status: `Results ${which} in ${duration(result)}: ${how}.${warnings}`,
    content: html(
      "div",
      {},
      save,
      html("ol", { class: "hits", start: first }, hits.map((hit) => card(hit, fields, index.passage_size))),
      pages(page, hasMore),
    ),
  };
}

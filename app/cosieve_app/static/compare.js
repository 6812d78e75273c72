// The compare view: one query, exactly and approximately, as in figure 4.1 of Eriksson-Bique et al.

import { ask } from "./api.js";
import { bars, byId, counted, html, notice, percent, svg } from "./dom.js";
import { duration, nothingFound, shareRead } from "./results.js";
import { go, likeChanges, link } from "./state.js";

const DEFAULTS = {
  method: "sampled",
  probabilities: "optimal",
  samples: 56,
  recall: 0.98,
  ranking: "list",
  k: 10,
  l: 25,
};
const TERMS_SHOWN = 20;
const SHORT_QUERY = 16;

function settingsOf(state) {
  const settings = { ...DEFAULTS, ...state };
  return { ...settings, k: Number(settings.k), l: Math.max(settings.k, settings.l) };
}

export function setUpCompare() {
  const form = byId("compare-form");
  form.addEventListener(
    "change",
    ({ target }) => target.reportValidity() && go({ [target.name]: target.value }),
  );
  form.addEventListener("submit", (event) => event.preventDefault());
  byId("glossary").open = innerWidth > 600; // On a phone it would fill the screen.
  byId("draw").addEventListener("click", () => go({ seed: Math.floor(Math.random() * 1e6) }));
}

export function showSettings(state) {
  const [form, settings] = [byId("compare-form"), settingsOf(state)];
  form.hidden = byId("glossary").hidden = state.view !== "compare";
  for (const name of Object.keys(DEFAULTS)) form.elements[name].value = settings[name];
  for (const control of form.querySelectorAll("[data-for]"))
    control.hidden = control.dataset.for !== settings.method;
}

function methodOf({ method, probabilities, samples, recall, seed }) {
  if (method !== "sampled") return { method, recall: Number(recall) };
  return {
    method,
    probabilities,
    samples: Number(samples),
    ...(seed ? { seed: Number(seed) } : {}),
  };
}

/** Documents with equal true scores may stand in for each other. */
function verdicts(truth, narrow, wide, { k, l }) {
  const [best, scores] = [truth.slice(0, k), new Map(truth.map((hit) => [hit.id, hit.score]))];
  const trueScores = (hits) => hits.map((hit) => scores.get(hit.id));
  const found = (hits) => {
    const left = trueScores(hits);
    return best.filter(({ score }) => left.includes(score) && left.splice(left.indexOf(score), 1))
      .length;
  };
  const inPlace = best.filter((hit, n) => scores.get(narrow[n]?.id) === hit.score).length;
  const verdict = (name, count, detail) =>
    html(
      "li",
      { class: count === best.length ? "card" : "card wrong" },
      html("strong", {}, `${name}: ${count === best.length ? "right" : "wrong"}`),
      html("span", { class: "faint" }, `${count} of the best ${best.length} ${detail}`),
    );
  return html(
    "ul",
    { class: "verdicts" },
    verdict("List", inPlace, "in their places"),
    verdict("Bucket", found(narrow), "found"),
    verdict(`${k} out of ${l}`, found(wide), `among the ${l}`),
  );
}

function side(hits, others, { label, isRanked, lonely, note }) {
  const row = (hit, n) => {
    const place = others.findIndex((other) => other.id === hit.id) + 1;
    return html(
      "li",
      { class: !place && lonely },
      isRanked && html("span", { class: "faint" }, n + 1),
      link({ doc: hit.id }, { title: hit.title || hit.id, dir: "auto" }, hit.title || hit.id),
      html("span", { class: "faint" }, hit.score.toFixed(3)),
      html("span", { class: "unseen" }, place ? `number ${place} on the other side` : note),
    );
  };
  return html("ol", { "aria-label": label }, hits.map(row));
}

function legend(ranking) {
  const line = (y1, y2) =>
    svg("svg", { viewBox: "0 0 24 12", "aria-hidden": "true" }, svg("path", { d: `M0 ${y1}L24 ${y2}` }));
  const cross = html("span", { class: "cross", "aria-hidden": "true" }, "✕");
  return html(
    "ul",
    { class: "legend faint", "aria-label": "Legend" },
    html("li", {}, line(6, 6), "A level line: the document has its true place."),
    html("li", {}, line(1, 11), "A sloping line: it was found, in another place."),
    html("li", {}, cross, "The other side lacks it."),
    ranking === "k_of_l" && html("li", {}, "A document without a line or a cross is a spare one."),
  );
}

function sides(exact, found, { method, ranking }) {
  const rows = Math.max(exact.length, found.length);
  const lines = exact.map((hit, from) => {
    const to = found.findIndex((other) => other.id === hit.id);
    return to >= 0 && svg("line", { x1: 0, y1: from + 0.5, x2: 1, y2: to + 0.5 });
  });
  const joins = svg(
    "svg",
    { viewBox: `0 0 1 ${rows}`, preserveAspectRatio: "none", "aria-hidden": "true" },
    lines,
  );
  joins.style.setProperty("--rows", rows);
  const [isRanked, label] = [ranking === "list", method === "sampled" ? "Sampled" : "Sieve"];
  const lonely = ranking === "k_of_l" ? "spare" : "alone";
  return html(
    "section",
    { class: "card" },
    html(
      "div",
      { class: "sides" },
      html("h2", {}, "Exact"),
      html("h2", {}, label),
      side(exact, found, { label: "Exact", isRanked, lonely: "alone", note: "missed" }),
      joins,
      side(found, exact, { label, isRanked, lonely, note: "not among the true best" }),
    ),
    legend(ranking),
  );
}

function probabilities({ terms }, settings) {
  const isUniform = settings.method === "sampled" && settings.probabilities === "uniform";
  const rows = terms.slice(0, TERMS_SHOWN).map((term) => {
    const read = percent(term.entries_read / (term.entries_total || 1));
    return isUniform
      ? [term.term, 1, percent(1 / terms.length), percent(term.probability), read]
      : [term.term, term.probability, percent(term.probability), read];
  });
  const headings = isUniform
    ? ["Term", "Probability", "Uniform", "(4.1)", "Read"]
    : ["Term", "Probability", "(4.1)", "Read"];
  const shown = terms.length > TERMS_SHOWN ? `The likeliest ${TERMS_SHOWN} of ` : "";
  const about =
    "Equation (4.1) of Eriksson-Bique et al. (2011) favours a term by its weight in the query times the norm of its column.";
  return html(
    "section",
    { class: "card" },
    html("h2", {}, "The terms' probabilities"),
    html(
      "p",
      { class: "faint" },
      `${shown}${counted(terms.length, "term")}. ${about} “Read” is the share of that column that was read.`,
    ),
    bars(headings, rows),
  );
}

function tooShort(terms, { examples: [example] }) {
  const why = `This query has only ${counted(terms, "term")}, so there is hardly anything to leave out. The methods differ on a query as long as a document.`;
  const offer =
    example && link(likeChanges(example.id), {}, `Try a whole document: ${example.text || example.id}`);
  return notice("Both sides are the same", html("p", {}, why), offer);
}

export async function comparison(asked, state, index, signal) {
  const question = { ...asked, rerank: false }; // Both sides rank by the cosine, which is sampled.
  const settings = settingsOf(state);
  const approximate = { ...question, ...methodOf(settings) };
  const isWide = settings.ranking === "k_of_l";
  const searches = [
    { ...question, method: "exact", k: 2 * settings.l + 20 },
    { ...approximate, k: settings.k, explain: !isWide },
    { ...approximate, k: settings.l, explain: isWide },
  ];
  const [truth, narrow, wide] = await Promise.all(
    searches.map((search) => ask("search", search, signal)),
  );
  if (!truth.hits.length) return nothingFound(truth, state);
  const shown = isWide ? wide : narrow;
  const judged = verdicts(truth.hits, narrow.hits, wide.hits, settings);
  const isSame = !judged.querySelector(".wrong");
  const isTooShort = !asked.like && isSame && shown.explain.terms.length <= SHORT_QUERY;
  const seed = shown.seed === undefined ? "" : `, seed ${shown.seed}`;
  const whole = shown.exact ? " It skipped nothing, so it is exact." : "";
  return {
    status: `The ${settings.method} run took ${duration(shown)} and read ${shareRead(shown)}${seed}.${whole}`,
    content: html(
      "div",
      { class: "comparison" },
      isTooShort && tooShort(shown.explain.terms.length, index),
      judged,
      sides(truth.hits.slice(0, settings.k), shown.hits, settings),
      probabilities(shown.explain, settings),
    ),
  };
}

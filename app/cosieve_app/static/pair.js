// One pair: two records column beside column, or two texts side by side.

import { differences } from "./differences.js";
import { counted, html, shown } from "./dom.js";

const LONGEST_TEXT = 20_000;
const LONGEST_VALUE = 3000;
const FIELDS_OF_A_TEXT = 6;
const MEMBERS_SHOWN = 60;

const valueAt = (record, path) =>
  Object.hasOwn(record, path)
    ? record[path]
    : path.split(".").reduce((inner, key) => [inner].flat(9).map((one) => one?.[key]), record);

const textOf = (record, names) => names.map((name) => shown(valueAt(record, name))).join(" ").trim();

/** For each line of the table, the columns of both records that it shows. */
function linesOf(documents, paired) {
  const own = documents.map((record, side) => {
    const taken = new Set(paired.flatMap((pair) => pair[side]));
    return Object.keys(record).filter((name) => !taken.has(name));
  });
  const rest = [...new Set(own.flat())].map((name) => own.map((names) => (names.includes(name) ? [name] : [])));
  return [...paired, ...rest];
}

function records({ a, b, documents }, { paired = [], named, isIndex }) {
  const line = (names) => {
    const values = documents.map((record, side) => textOf(record, names[side]).slice(0, LONGEST_VALUE));
    if (!values.some(Boolean) || (isIndex && names[0][0] === "id")) return null;
    const heading = [...new Set(names.map((some) => some.join(" + ")).filter(Boolean))].join(" / ");
    const cells = values.every(Boolean) ? differences(...values) : values;
    const cell = (content) =>
      html("td", { dir: "auto" }, content || html("i", { class: "faint" }, "blank"));
    return html("tr", {}, html("th", { scope: "row", dir: "auto" }, heading), cells.map(cell));
  };
  const heads = [a, b].map((id) => html("th", { scope: "col", dir: "auto" }, named(id)));
  const corner = html("th", { scope: "col" }, html("span", { class: "unseen" }, "Column"));
  return html(
    "table",
    { class: "records" },
    html("thead", {}, html("tr", {}, corner, heads)),
    html("tbody", {}, linesOf(documents, paired).map(line)),
  );
}

function texts({ a, b, documents, why }, { named, fields }) {
  const filled = Object.keys(documents[0]).filter((name) => !["id", "title", "text"].includes(name) && shown(documents[0][name]));
  const chosen = fields ?? filled.slice(0, FIELDS_OF_A_TEXT);
  const names = [...new Set([...chosen, ...filled.filter((name) => why.includes(`${name} differs`))])];
  const marked = (name, most) => differences(...documents.map((one) => textOf(one, [name]).slice(0, most)));
  const [titles, bodies] = [marked("title", 1000), marked("text", LONGEST_TEXT)];
  const values = names.map((name) => marked(name, 1000));
  const side = (id, n) => {
    const rows = names.map((name, place) => [html("dt", {}, name), html("dd", {}, values[place][n])]);
    const { text } = documents[n];
    return html(
      "div",
      { class: "side" },
      html("p", { class: "id", dir: "auto" }, named(id)),
      html("p", { class: "title", dir: "auto" }, titles[n]),
      names.length > 0 && html("dl", { class: "fields" }, rows),
      text && html("p", { class: "text", dir: "auto", tabindex: 0 }, bodies[n], text.length > LONGEST_TEXT && " …"),
    );
  };
  return html("div", { class: "pair-sides" }, [a, b].map(side));
}

function members(ids, named) {
  const more = ids.length > MEMBERS_SHOWN && ` and ${(ids.length - MEMBERS_SHOWN).toLocaleString("en")} more`;
  const some = ids.slice(0, MEMBERS_SHOWN).map((id, n) => [n > 0 && ", ", html("bdi", {}, named(id))]);
  return html("p", { class: "members" }, `Your answer is for all ${counted(ids.length, "copy", "copies")}: `, some, more);
}

/** `look` has `are_records`, the `paired` columns, the `fields` of a text, and `named` for ids. */
export function pair(card, look) {
  const guess = card.confidence === 0 || card.confidence === 1 ? "" : `${Math.min(Math.round(100 * card.confidence), 99)}% likely the same`;
  return html(
    "section",
    { class: "pair card", "aria-label": "The pair", "data-a": card.a, "data-b": card.b },
    html("p", { class: "reason" }, guess && html("strong", {}, `${guess}: `), html("bdi", {}, card.why)),
    look.are_records ? records(card, look) : texts(card, look),
    card.members.length > 0 && members(card.members, look.named),
  );
}

// A group of controls for each of the index's fields, with counts among the matches.

import { ask } from "./api.js";
import { byId, checkbox, html } from "./dom.js";
import { filterOf, go, questionOf, readState } from "./state.js";

const MOST_COUNTED = 30;
let groups = [];
let editedDate = null; // Its further changes replace the first in the history.

const count = () => html("span", { class: "count" });

function controls({ name, type, values }) {
  const listed = Object.entries(values ?? {}).filter(([value]) => value);
  const isFew = type === "text" || (type === "number" && listed.length <= 8 && listed.every(([value]) => /^\d+$/.test(value)));
  if (values && isFew) {
    const boxes = listed.sort((one, other) => other[1] - one[1]);
    return boxes.map(([value]) => checkbox({ value }, html("bdi", {}, value), count()));
  }
  const input = (word, attributes) =>
    html("label", {}, word, html("input", { "aria-label": `${name} ${word}`, ...attributes }));
  if (type === "text") return [input("is", { type, placeholder: "exact value" })];
  return [
    input("from", { type, step: "any", "data-bound": "gte" }),
    input("to", { type, step: "any", "data-bound": "lte" }),
  ];
}

function group(field) {
  const blank = checkbox({ "data-blank": "" }, html("i", {}, "blank"), count());
  const element = html(
    "fieldset",
    {},
    html("legend", { dir: "auto" }, field.name),
    html("div", {}, controls(field), blank),
  );
  const inputs = [...element.querySelectorAll("input")];
  return { name: field.name, element, blank: inputs.pop(), inputs };
}

/** The field's alternatives: its values or its range, and being blank. */
function conditions({ inputs, blank }) {
  const filled = inputs.filter((input) => (input.type === "checkbox" ? input.checked : input.value));
  const bounds = filled.filter((input) => input.dataset.bound);
  const range = Object.fromEntries(bounds.map((input) => [input.dataset.bound, input.value]));
  const chosen = bounds.length ? range : filled.map((input) => input.value);
  return [filled.length > 0 && chosen, blank.checked && { exists: false }].filter(Boolean);
}

function filterFrom(some) {
  const chosen = some.map((group) => [group.name, conditions(group)]);
  const single = chosen.filter(([, found]) => found.length === 1).map(([name, [found]]) => [name, found]);
  // A filter has one $or, so each further field with two alternatives nests inside both of them.
  const nested = chosen
    .filter(([, found]) => found.length === 2)
    .reduce((inner, [name, found]) => ({ $or: found.map((one) => ({ [name]: one, ...inner })) }), {});
  return { ...Object.fromEntries(single), ...nested };
}

function apply(event) {
  event.preventDefault();
  // A browser reports a date at each digit, so the year 2023 comes as 0002, 0020 and 0202 first.
  const isDate = event.target.type === "date";
  if (isDate && (event.target.value.startsWith("0") || event.target.validity.badInput)) return;
  const filter = filterFrom(groups);
  const changes = { filter: Object.keys(filter).length ? JSON.stringify(filter) : null, page: null };
  go(changes, isDate && event.target === editedDate);
  editedDate = isDate && event.target;
}

export function setUpFilters(fields) {
  const onclick = () => go({ filter: null, page: null });
  groups = fields.map(group);
  Object.assign(byId("filter-form"), { onchange: apply, onsubmit: apply });
  byId("filter-form").addEventListener("focusout", () => (editedDate = null));
  byId("filter-form").replaceChildren(
    ...groups.map((group) => group.element),
    html("button", { type: "button", onclick }, "Clear"),
  );
  byId("filters").hidden = !fields.length;
  byId("filters").ontoggle = () => showCounts(readState());
}

const entriesOf = (filter) =>
  Object.entries(filter ?? {}).flatMap(([name, condition]) =>
    name === "$or" && Array.isArray(condition) ? condition.flatMap(entriesOf) : [[name, condition]],
  );

const isBeingTyped = (input) =>
  input === document.activeElement && (input.validity.badInput || /^0\d{3}-/.test(input.value));

export function showFilters(state) {
  const entries = entriesOf(filterOf(state));
  for (const { name, inputs, blank } of groups) {
    const wanted = entries.flatMap(([field, condition]) => (field === name ? condition : []));
    const values = wanted.filter((condition) => typeof condition !== "object").map(String);
    blank.checked = wanted.some((condition) => condition?.exists === false);
    for (const input of inputs) {
      const { bound } = input.dataset;
      const value = String((bound ? wanted.find((one) => one?.[bound])?.[bound] : values[0]) ?? "");
      if (input.type === "checkbox") input.checked = values.includes(input.value);
      else if (input.value !== value && !isBeingTyped(input)) input.value = value;
    }
  }
  const active = [...new Set(entries.map(([name]) => name))];
  byId("filter-count").textContent = active.length ? `(by ${active.join(", ")})` : "";
}

let asked = null;
let counting = 0;

/** Each field is counted under the other fields' filters, so that its own choices can widen. */
export async function showCounts(state, question = questionOf(state) && asked) {
  const turn = ++counting;
  asked = question;
  for (const label of byId("filter-form").querySelectorAll(".count")) label.textContent = "";
  if (!question || !byId("filters").open) return;
  const counted = groups.slice(0, MOST_COUNTED);
  const searches = counted.flatMap((group) => {
    const filter = filterFrom(groups.filter((other) => other !== group));
    const search = { ...question, k: 1, rerank: false, count: true, filter };
    const facets = group.inputs[0]?.type === "checkbox" ? [group.name] : undefined;
    return [
      { ...search, facets },
      { ...search, filter: { ...filter, [group.name]: { exists: false } } },
    ];
  });
  const { results } = await ask("search/batch", { searches }).catch(() => ({}));
  if (!results || turn !== counting) return;
  const write = (input, number) =>
    (input.parentElement.querySelector(".count").textContent = number?.toLocaleString("en") ?? "");
  counted.forEach(({ name, inputs, blank }, n) => {
    const counts = new Map(Object.entries(results[2 * n].facets?.[name] ?? {}));
    const absent = counts.size < 100 ? 0 : undefined; // The service gives the commonest 100.
    for (const input of inputs.filter((one) => one.type === "checkbox"))
      write(input, counts.get(input.value) ?? absent);
    write(blank, results[2 * n + 1].total);
  });
}

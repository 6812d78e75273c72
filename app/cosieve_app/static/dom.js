// Build elements. A string child is always a text node, so no document's text can become markup.

export const byId = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  element.append(...children.flat(2).filter((child) => child || child === 0));
  return element;
}

export const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const counted = (number, noun, plural = `${noun}s`) =>
  `${number.toLocaleString("en")} ${number === 1 ? noun : plural}`;

export const percent = (share) => `${Number((100 * share).toPrecision(share < 0.1 ? 2 : 3))}%`;

export const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}.`;

/** A field's value as text. */
export function shown(value) {
  if (Array.isArray(value)) return value.map(shown).join(", ");
  return typeof value === "string" || value == null ? (value ?? "") : JSON.stringify(value);
}

/** Where a passage stands in its document. */
export const placeOf = ({ page, heading }) =>
  [page != null && `Page ${shown(page)}`, shown(heading)].filter(Boolean).join(" · ");

export const checkbox = (attributes, ...label) =>
  html("label", { class: "check" }, html("input", { type: "checkbox", ...attributes }), ...label);

export const notice = (title, ...children) =>
  html("div", { class: "notice" }, html("h2", {}, title), ...children);

/** A bar chart as a table, which a screen reader can read. A row is [name, size, ...cells]. */
export function bars(headings, rows) {
  const largest = Math.max(...rows.map(([, size]) => Math.abs(size)));
  const row = ([name, size, ...cells]) => {
    const bar = html("div", { class: "bar" });
    bar.style.width = `${(100 * Math.abs(size)) / largest}%`;
    const figures = cells.map((cell) => html("td", {}, cell));
    return html(
      "tr",
      {},
      html("th", { scope: "row", dir: "auto" }, name),
      html("td", {}, bar),
      figures,
    );
  };
  const head = html(
    "tr",
    {},
    headings.map((heading) => html("th", { scope: "col" }, heading)),
  );
  return html(
    "table",
    { class: "bars" },
    html("thead", {}, head),
    html("tbody", {}, rows.map(row)),
  );
}

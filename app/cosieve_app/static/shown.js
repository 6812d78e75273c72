// The user's choice of fields, for each hit and each pair.

import { byId, checkbox } from "./dom.js";
import { go } from "./state.js";

let known = [];
const boxes = () => [...byId("shown-form").elements];

export function shownFields(state) {
  try {
    return JSON.parse(state.show).filter((name) => known.includes(name));
  } catch {
    return [];
  }
}

export function setUpShown(fields) {
  known = fields.map(({ name }) => name);
  byId("shown").hidden = !known.length;
  byId("shown-form").replaceChildren(...known.map((name) => checkbox({ value: name }, name)));
  byId("shown-form").onchange = () => {
    const names = boxes().flatMap((box) => (box.checked ? [box.value] : []));
    go({ show: names.length ? JSON.stringify(names) : null });
  };
}

export function showShown(state) {
  const names = shownFields(state);
  for (const box of boxes()) box.checked = names.includes(box.value);
}

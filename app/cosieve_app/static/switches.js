// The choices that only some indexes offer.

import { byId } from "./dom.js";
import { go } from "./state.js";

/** Shows the switches, and gives the options of a search that they stand for. */
export function showSwitches(state, index) {
  const isOn = (name, isOffered) => {
    const box = byId(name).firstElementChild;
    byId(name).hidden = !isOffered || Boolean(state.view);
    box.checked = Boolean(isOffered && state[name]);
    box.onchange = () => go({ [name]: box.checked ? 1 : null, page: null });
    return box.checked;
  };
  return {
    ...(isOn("group", index.passage_size) && { group_by: "document" }),
    ...(isOn("hybrid", index.model) && { hybrid: true }),
  };
}

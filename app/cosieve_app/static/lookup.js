// What was typed may be a document's id.

import { storedDocument } from "./api.js";
import { byId } from "./dom.js";
import { likeChanges, link, questionOf } from "./state.js";

const LONGEST_ID = 300;
const KEY = /^[a-z]+-?\d+$/i; // Such as T-101, or t-101 for it.

/** Whether a text that finds nothing was probably meant as an id. */
export const looksLikeAnId = (text = "") => /^\S*\d\S*$/.test(text.trim()) && text.length <= LONGEST_ID;

function say(...parts) {
  byId("liked").replaceChildren(...parts);
  byId("liked").hidden = !parts.length;
}

/** The question to ask. An id that is no plain word stands for its document. */
export async function lookUp(state, signal) {
  const typed = state.q?.trim() ?? "";
  const mayBeId = typed.length <= LONGEST_ID && !typed.includes("\n") && !state.text;
  const given = state.like ?? (mayBeId && typed.toWellFormed());
  const find = (candidate) =>
    storedDocument(candidate, signal).catch((error) => {
      if (error.status === 404 || error.status === 422) return null;
      throw error;
    });
  const mayBeKey = !state.like && KEY.test(given) && given !== given.toUpperCase();
  const found = given && ((await find(given)) ?? (mayBeKey && (await find(given.toUpperCase()))));
  const id = found?.id ?? given;
  signal.throwIfAborted();
  const name = link({ doc: id }, { dir: "auto" }, found?.title || id);
  if (state.like) {
    say("Documents like ", name);
  } else if (found && /[^\p{L}\s-]/u.test(id)) {
    say(`Documents like ${id}: `, name, ". ", link({ text: 1 }, {}, "Search for the text instead"));
    return questionOf({ ...state, like: id });
  } else if (found) {
    say("That is also the id of ", name, ". ", link(likeChanges(id), {}, "See its like"));
  } else {
    say();
  }
  return questionOf(state);
}

// The page of `cosieve review`, which has that view alone.

import { byId, html, notice, sentence } from "./dom.js";
import { review } from "./review.js";

try {
  const { status, content, title } = await review({ signal: new AbortController().signal });
  document.title = `${title} · Cosieve`;
  byId("subject").textContent = title;
  byId("status").textContent = status;
  byId("view").replaceChildren(content);
} catch (error) {
  const advice = "The terminal in which you started the review may say more.";
  const parts = [sentence(error.message), advice].map((text) => html("p", {}, text));
  byId("status").textContent = "";
  byId("view").replaceChildren(notice("That did not work", parts));
}

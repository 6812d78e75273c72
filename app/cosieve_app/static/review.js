// The review: one pair at a time, judged by key or by button.

import { ask, setKey } from "./api.js";
import { byId, counted, html, notice, percent, sentence } from "./dom.js";
import { pair } from "./pair.js";
import { RECENT, advice, downloads, exchange, hasLearned, piles, remarks } from "./review-tools.js";
import { verdictsIn, verdictsOf } from "./verdicts.js";

const PATIENCE = 120; // Milliseconds to wait for the judge, before its earlier choice is shown.
const DOUBLE_TAP = 400;
const POLL = 5000;
const EMPTY = {
  check: ["Nothing is left to check", "The judge is sure of all other pairs, or finds them unlikely."],
  sure: ["No more sure pairs", "Those that you have judged are among the settled."],
  settled: ["No more settled pairs", "A pair comes here once a verdict settles it."],
};

const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
const keyOf = ({ a, b }) => JSON.stringify([a, b]);

async function whenReady(signal) {
  for (;;) {
    const found = await ask("review", {}, signal);
    if (found.ready) return found;
    const share = found.progress === null ? "" : `: ${percent(found.progress)}`;
    const bar = html("progress", { value: found.progress, "aria-label": found.stage });
    const why = found.title ?? "This is done once for the index. You can search meanwhile.";
    byId("status").textContent = `${found.stage}${share}`;
    byId("view").replaceChildren(notice("Looking for duplicates", html("p", {}, why), bar));
    await pause(400);
  }
}

/** `named` shows an id, `fields` are those to show of a text, and `isCovered` stops the keys. */
export async function review({ signal, named = (id) => id, fields, isCovered = () => false }) {
  let dealt = await whenReady(signal); // The server's last word: the counts and the next cards.
  const verdicts = verdictsOf(dealt.index);
  let pile = "check";
  let trail = []; // The cards of this pile that were shown.
  let place = 0;
  const done = []; // What undo takes back, each with the counts before it.
  const undone = [];
  let isSteady = false;

  const problem = html("p", { class: "notice error", role: "alert", hidden: true });
  const [stage, hint, footnote] = [html("div"), html("p", { class: "faint" }), html("p", { class: "faint" })];
  const tabs = piles((name) => act(() => open(name)));

  // Actions wait for each other, so that none is lost while a verdict is being saved.
  let last = Promise.resolve();
  let failures = 0;
  function act(action) {
    const before = failures;
    // A key that was pressed before a failure showed was meant for the next pair.
    last = last.then(() => before === failures && !signal.aborted && run(action));
    return last;
  }

  async function run(action) {
    try {
      await action();
      problem.hidden = true;
    } catch (error) {
      if (signal.aborted) return;
      failures++;
      Object.assign(problem, { hidden: false, textContent: sentence(error.message) });
    }
  }

  // One request at a time. Whoever calls meanwhile gets the one after it.
  let running = Promise.resolve();
  let next = null;
  function refresh() {
    next ??= running.then(() => {
      next = null;
      const seen = trail.filter((card) => pile === "settled" || !card.verdict).map(({ a, b }) => [a, b]);
      const asked = pile;
      const request = ask("review", { pile, seen, verdicts: verdicts.local() }, signal).then((answer) => {
        if (answer.ready && asked === pile) dealt = answer;
        paintCounts();
      });
      running = request.catch(() => {});
      return request;
    });
    return next;
  }

  function paintCounts() {
    const earlier = done.at(-Math.min(RECENT, done.length))?.counts ?? dealt.counts;
    tabs.paint(dealt.counts, earlier, pile);
    isSteady = dealt.are_records && hasLearned(dealt.counts, earlier, done.length, isSteady);
    hint.textContent = advice(dealt.counts, earlier, done.length, isSteady);
    footnote.textContent = remarks(dealt);
    keyForm.hidden = dealt.keeper !== "key";
  }

  function nothingLeft() {
    if (dealt.is_empty) return notice("No rows were read", html("p", {}, "There is nothing to compare."));
    const skipped = pile === "check" ? trail.filter((card) => !card.verdict).length : 0;
    if (!skipped || !dealt.counts.check) return notice(EMPTY[pile][0], html("p", {}, EMPTY[pile][1]));
    const again = html("button", { onclick: () => act(() => open(pile)) }, "Show them again");
    return notice(`You have skipped ${counted(skipped, "pair")}`, html("p", {}, "No other is left to check."), again);
  }

  function paint() {
    const card = trail[place];
    const look = { ...dealt, named, fields, isIndex: Boolean(dealt.index) };
    stage.replaceChildren(card ? pair(card, look) : nothingLeft());
    for (const text of stage.querySelectorAll(".text"))
      text.scrollTop = (text.querySelector("mark")?.offsetTop ?? 0) - text.clientHeight / 2;
    for (const verdict of ["same", "different"]) {
      buttons[verdict].setAttribute("aria-pressed", card?.verdict === verdict);
      buttons[verdict].setAttribute("aria-disabled", !card);
    }
    const isPossible = { undo: done.length, redo: undone.length, previous: place, skip: card };
    for (const [name, may] of Object.entries(isPossible)) buttons[name].setAttribute("aria-disabled", !may);
    paintCounts();
    if (stage.getBoundingClientRect().top < 0) stage.scrollIntoView();
  }

  async function advance() {
    if (!trail[place]) return;
    if (place === trail.length - 1) {
      const unseen = () => dealt.cards.find((card) => !trail.some((one) => keyOf(one) === keyOf(card)));
      const fresh = refresh().catch((error) => error);
      await Promise.race([fresh, pause(PATIENCE)]);
      const error = !unseen() && (await fresh);
      if (error) throw (paint(), error);
      if (unseen()) trail.push(unseen());
    } else refresh().catch(() => {});
    place++;
    paint();
  }

  async function open(name) {
    [pile, trail, place] = [name, [], 0];
    await refresh();
    trail = dealt.cards.slice(0, 1);
    paint();
  }

  /** Gives the verdict that the pair had. One that another reviewer gave is not replaced unseen. */
  async function give(card, verdict) {
    const [a, ...others] = card.members.length ? card.members : [card.a, card.b];
    const isShared = dealt.keeper === "server";
    const unsaved = (error) => {
      throw new Error(`that verdict was not saved: ${error.message}`);
    };
    const stored = isShared && dealt.index ? await verdicts.sharedOn(card).catch(unsaved) : card.verdict;
    if (stored && stored !== card.verdict && stored !== verdict) {
      card.verdict = stored;
      paint();
      throw new Error(`another reviewer has just called this pair ${stored}. Answer again to change that`);
    }
    const remark = await verdicts.give(others.map((b) => ({ a, b, verdict })), isShared).catch(unsaved);
    byId("status").textContent = remark ?? "";
    card.verdict = verdict;
    return stored;
  }

  async function judge(verdict) {
    const card = trail[place];
    if (!card) return;
    const { counts } = dealt;
    done.push({ card, before: await give(card, verdict), after: verdict, counts });
    undone.length = 0;
    await advance();
  }

  /** Undo or redo, and show the pair that it changed. */
  async function retrace(from, to, which) {
    const step = from.at(-1);
    if (!step) return;
    if (!trail.includes(step.card)) trail.splice(place, 0, step.card);
    place = trail.indexOf(step.card);
    await give(step.card, step[which]).finally(paint);
    to.push(from.pop());
    paint();
    refresh().catch(() => {});
  }

  const actions = {
    same: ["s", "Same", () => judge("same")],
    different: ["d", "Different", () => judge("different")],
    previous: ["k", "Previous", () => ((place = Math.max(place - 1, 0)), paint())],
    skip: ["j", "Skip", advance],
    undo: ["u", "Undo", () => retrace(done, undone, "before")],
    redo: ["r", "Redo", () => retrace(undone, done, "after")],
  };

  /** The second tap of a double one would judge the next pair unseen. A key's click has no detail. */
  async function onClick(name, { detail }) {
    const both = detail && ["same", "different"].includes(name) ? [buttons.same, buttons.different] : [];
    for (const button of both) button.disabled = true;
    await act(actions[name][2]);
    await pause(DOUBLE_TAP);
    for (const button of both) button.disabled = false;
  }

  const buttons = Object.fromEntries(
    Object.entries(actions).map(([name, [key, label]]) => {
      const attributes = { "data-action": name, "aria-keyshortcuts": key, onclick: (event) => onClick(name, event) };
      return [name, html("button", attributes, label, html("kbd", { "aria-hidden": "true" }, key.toUpperCase()))];
    }),
  );

  function onKey({ key, ctrlKey, metaKey, altKey, repeat, target }) {
    const action = Object.values(actions).find(([letter]) => letter === key?.toLowerCase());
    if (!action || ctrlKey || metaKey || altKey || repeat || isCovered()) return;
    if (target.matches?.("input:not([type=checkbox]), textarea, select")) return;
    const { top, bottom } = stage.getBoundingClientRect();
    // A pair that is off the screen is brought back, and not judged.
    if (bottom < 60 || top > innerHeight - 60) stage.scrollIntoView();
    else act(action[2]);
  }

  async function begin() {
    if (dealt.keeper === "server") await verdicts.handOver();
    await open(pile);
  }

  async function bringIn(file) {
    byId("status").textContent = "";
    const found = await verdictsIn(file);
    await verdicts.give(found, dealt.keeper === "server");
    await open(pile);
    byId("status").textContent = `Imported ${counted(found.length, "verdict")}.`;
  }

  async function takeKey() {
    const restore = setKey(key.value.trim());
    await refresh().catch(() => {});
    if (dealt.keeper === "server") return begin();
    restore();
    throw new Error("that is not the write key");
  }

  const key = html("input", { type: "password", autocomplete: "off", required: true });
  const onsubmit = (event) => (event.preventDefault(), act(takeKey));
  const keyForm = html("form", { class: "row", onsubmit }, html("label", {}, "Write key", key), html("button", {}, "Share them"));
  const files = dealt.downloads
    ? downloads(dealt.downloads, (task) => last.then(() => run(task)))
    : exchange(() => act(verdicts.download), (file) => act(() => bringIn(file)));

  await begin();
  addEventListener("keydown", onKey, { signal });
  const polling = setInterval(() => document.hidden || refresh().catch(() => {}), POLL);
  signal.addEventListener("abort", () => clearInterval(polling));
  if (signal.aborted) clearInterval(polling);
  const bar = html("div", { class: "actions" }, problem, Object.values(buttons));
  const foot = html("div", { class: "review-foot" }, files, footnote, keyForm);
  const content = html("div", { class: "review" }, tabs.element, html("div", { class: "desk" }, stage, bar), hint, foot);
  setTimeout(paint); // Only on the page can a long text be scrolled to its first difference.
  return { status: "", content, title: dealt.title };
}

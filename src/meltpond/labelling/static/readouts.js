// What the page says of the open frame: whether it is saved, its shares, and the pixel pointed at.

import { server } from "./api.js";
import { $, element, inWords, percent } from "./dom.js";
import { hideNotice, showNotice } from "./notice.js";
import { countRuns } from "./runs.js";

const MOST_EMPTY_SHARES = 5; // among more classes, those that the frame lacks are left out

/** `loadTheirs` opens the frame anew. */
export function showSaving(saver, loadTheirs) {
  const { failure, isSaved } = saver;
  const state = failure ? "Not saved" : isSaved ? "Saved" : "Saving…";
  const said = `${state} ${failure?.message}`;
  $("reopen").hidden = saver.status !== "finished";
  if ($("saving").dataset.said === said && !(failure && $("notice").hidden)) return;
  Object.assign($("saving").dataset, { state, said });
  $("saving").textContent = state;
  if (failure?.isConflict) {
    const choices = { "Load that version": loadTheirs, "Keep mine": () => saver.overrule() };
    showNotice(`Not saved. ${failure.message}`, choices, "saver");
  } else if (failure) {
    const comfort = "Your edits are kept in this tab, which goes on trying.";
    showNotice(`Not saved. ${failure.message} ${comfort}`, {}, "saver");
  } else hideNotice("saver");
}

export function showShares({ history, mask }) {
  const counts = countRuns(history.current);
  const shares = server.classes.map(({ code, name }) => [inWords(name), counts[code] / mask.length]);
  const [pond, ice] = ["pond", "ice"].map((surface) =>
    server.classes.reduce((sum, { code, countsAs }) => sum + (countsAs === surface) * counts[code], 0),
  );
  const hasPonds = server.classes.some(({ countsAs }) => countsAs === "pond");
  const all = shares.filter(([, share]) => share > 0 || shares.length <= MOST_EMPTY_SHARES);
  if (hasPonds) all.push(["MPF", pond / (pond + ice)]);
  $("shares").replaceChildren(
    ...all.map(([name, share]) => element("span", {}, `${name} `, element("b", {}, percent(share)))),
  );
  [$("undo").disabled, $("redo").disabled] = [!history.canUndo, !history.canRedo];
}

export function showPixel({ picture, mask }, { x, y }) {
  const index = y * picture.width + x;
  const { name } = server.classes.find(({ code }) => code === mask[index]) ?? {};
  const facts = [`row ${y}, column ${x}`, picture.valueAt(index)];
  facts.push(picture.hasData(index) ? name : "no data");
  $("pixel").textContent = picture.contains(x, y) ? facts.filter(Boolean).join(" · ") : "";
}

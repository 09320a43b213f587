// The assessment page: one random pixel after another, and a person's class for each.

import { ask, download, server } from "./api.js";
import { $, classButton, element, setPressed } from "./dom.js";
import { listenToKeys, whileHeld } from "./keys.js";
import { hideNotice, reporting, showNotice } from "./notice.js";
import { Picture } from "./picture.js";
import { summaryOf } from "./summary.js";
import { ViewControls } from "./view_controls.js";
import { Viewer } from "./viewer.js";
import { VisiblePane } from "./visible.js";

const CLOSE_UP_PX = 90; // of the frame, across the small view

const [viewer, closeUp] = [new Viewer($("canvas")), new Viewer($("close-up"))];
const controls = new ViewControls(viewer);
const visible = new VisiblePane();
const sample = await ask("sample");
const buttons = server.classes.map((each, i) =>
  classButton(each, String(i + 1), alone(() => answer(each.code))),
);
let [person, answers] = [null, {}];
let [place, pixel] = [null, null];
let isBusy = false;

/** Keys are dropped while a pixel is on its way, so that none is answered unseen. */
function alone(action) {
  return reporting(async () => {
    if (isBusy) return;
    isBusy = true;
    $("busy").textContent = "Opening…";
    try {
      await action();
    } finally {
      [isBusy, $("busy").textContent] = [false, ""];
    }
  });
}

function showMark(on, mark) {
  if (!pixel) return;
  const { x, y } = on.onScreen(pixel);
  mark.style.translate = `${x}px ${y}px`;
  mark.style.setProperty("--pixel", `${Math.max(on.view.scale, 3)}px`);
}

function showProgress() {
  const given = Object.keys(answers).length;
  Object.assign($("bar"), { max: sample.pixels, value: given });
  $("progress").textContent = `${given} of ${sample.pixels} answered`;
  $("results").disabled = given < sample.pixels;
  buttons.forEach((button, i) => setPressed(button, server.classes[i].code === answers[place]));
}

async function show(wanted) {
  if (wanted < 0 || wanted >= sample.pixels) return;
  const found = await download("picture", { place: wanted });
  const picture = new Picture(found);
  [place, pixel] = [wanted, { x: found.column, y: found.row }];
  $("summary").hidden = true;
  for (const each of [viewer, closeUp]) each.show(picture);
  closeUp.centreOn(pixel, closeUp.canvas.width / CLOSE_UP_PX);
  controls.reset();
  visible.show({ place });
  $("frame-name").textContent = `Pixel ${place + 1}`;
  $("frame-time").textContent = found.caption;
  showProgress();
}

async function showSummary() {
  $("summary").replaceChildren(...summaryOf(await ask("summary", { person })));
  $("summary").hidden = false;
}

/** The first pixel without an answer, from `start` and going round; or else the results. */
async function goOn(start) {
  const places = Array.from({ length: sample.pixels }, (_, i) => (start + i) % sample.pixels);
  const open = places.find((each) => !(each in answers));
  if (open !== undefined || place === null) await show(open ?? sample.pixels - 1);
  showProgress();
  if (open === undefined) await showSummary();
}

async function answer(code) {
  if (person === null) throw new Error("Type your name first.");
  if (!$("summary").hidden) return;
  try {
    answers = await ask("answers", { person, place, code, before: answers[place] }, "PUT");
  } catch (error) {
    if (error.isConflict) answers = await ask("answers", { person });
    showProgress();
    return showNotice(`Not saved. ${error.message}`);
  }
  hideNotice();
  await goOn(place + 1);
}

async function become(name) {
  [person, place] = [null, null];
  if (!name) return $("person").focus();
  answers = await ask("answers", { person: name });
  person = name;
  history.replaceState(null, "", `#${new URLSearchParams({ person })}`);
  hideNotice();
  $("person").blur();
  await goOn(0);
}

$("folder").textContent = server.folder;
$("classes").append(...buttons);
$("people").append(...sample.people.map((value) => element("option", { value })));
$("person").value = new URLSearchParams(location.hash.slice(1)).get("person") ?? sample.person;
$("person").onchange = reporting(() => become($("person").value.trim()));
$("previous").onclick = alone(() => show($("summary").hidden ? place - 1 : place));
$("next").onclick = alone(() => show(place + 1));
$("results").onclick = alone(showSummary);
viewer.addEventListener("view", () => showMark(viewer, $("mark")));
closeUp.addEventListener("view", () => showMark(closeUp, $("close-mark")));
viewer.addEventListener("contrast", () => closeUp.redraw());
whileHeld("h", (isHeld) => document.body.classList.toggle("unmarked", isHeld));
listenToKeys();
alone(() => become($("person").value))();

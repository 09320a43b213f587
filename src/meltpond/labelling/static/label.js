// The labelling page: joins its parts, and moves from frame to frame.

import { ask, server } from "./api.js";
import { $, setPressed } from "./dom.js";
import { Frame, UNSURE } from "./frame.js";
import { FrameList } from "./frame_list.js";
import { listenToKeys } from "./keys.js";
import { hideNotice, reporting, showNotice } from "./notice.js";
import { Overlay } from "./overlay.js";
import { showPixel, showSaving, showShares } from "./readouts.js";
import { countRuns } from "./runs.js";
import { SegmentQuiz } from "./segment_quiz.js";
import { Tools } from "./tools.js";
import { UncertainPlaces } from "./uncertain_places.js";
import { ViewControls } from "./view_controls.js";
import { Viewer } from "./viewer.js";
import { VisiblePane } from "./visible.js";

export const viewer = new Viewer($("canvas"));
const controls = new ViewControls(viewer);
const overlay = new Overlay(viewer);
const tools = new Tools(viewer);
const quiz = new SegmentQuiz(viewer, overlay);
const visible = new VisiblePane(viewer);
const places = new UncertainPlaces(viewer);
const list = new FrameList((name) => inTurn("Opening…", () => open(name)));
let frame = null;
let isQuizzing = false;
let queue = Promise.resolve();

/** Run an action after those before it, with painting stopped and `label` shown meanwhile. */
function inTurn(label, action) {
  queue = queue.then(async () => {
    tools.release();
    tools.isEnabled = false;
    $("busy").textContent = label;
    await tools.settled;
    await reporting(action)();
    $("busy").textContent = "";
    tools.isEnabled = !isQuizzing;
    tools.refresh();
  });
}

function watch(opened) {
  const onSaving = () => {
    showSaving(opened.saver, () => inTurn("Opening…", loadTheirs));
    list.mark(opened.name, opened.saver.status);
  };
  opened.addEventListener("paint", ({ detail }) => viewer.redraw(detail));
  opened.addEventListener("edit", () => showShares(opened));
  opened.saver.addEventListener("change", () => opened === frame && onSaving());
  showShares(opened);
  onSaving();
}

/** A frame is not left until it is saved. */
async function open(name) {
  if (name === undefined || (frame && !(await frame.saver.flush()))) return;
  const { start, time, status } = list.find(name);
  try {
    frame = await Frame.open(name);
  } catch (error) {
    if (!error.isUnreachable) close(name);
    throw error;
  }
  hideNotice();
  quiz.stop();
  showTitle(name, time);
  watch(frame);
  tools.use(frame);
  places.use(frame);
  const layered = overlay.use(frame, start === "edges" && status !== "finished");
  viewer.show(frame.picture);
  controls.reset();
  visible.show({ name });
  await layered;
  await prepareMode();
}

/** Stand on a frame that cannot be shown, so that the keys lead past it. */
function close(name) {
  frame = null;
  quiz.stop();
  tools.use(null);
  places.use(null);
  viewer.show(null);
  list.mark(name);
  showTitle(name, "");
}

function showTitle(name, time) {
  document.title = `${name} · meltpond`;
  $("frame-name").textContent = name;
  $("frame-time").textContent = time.replace("T", " ").replace(/(\.\d+)?Z$/, " UTC");
  history.replaceState(null, "", `#${new URLSearchParams({ frame: name })}`);
}

async function loadTheirs() {
  frame.saver.abandon();
  await open(frame.name);
}

async function prepareMode() {
  overlay.showsSegments = tools.tool === "segment";
  if (frame && (isQuizzing || overlay.showsSegments) && !frame.segments) {
    $("busy").textContent = "Finding segments…";
    await frame.loadSegments();
  }
  if (frame && tools.tool === "smart") {
    $("busy").textContent = "Running the model…";
    await tools.prepareSmart();
  }
  if (frame && isQuizzing) await quiz.start(frame);
  overlay.update();
}

async function switchMode() {
  isQuizzing = !isQuizzing;
  setPressed($("mode"), isQuizzing);
  for (const part of document.querySelectorAll(".painting")) part.hidden = isQuizzing;
  $("quiz").hidden = !isQuizzing;
  quiz.stop();
  tools.choose(isQuizzing ? "hand" : "brush");
  if (isQuizzing) await prepareMode();
  else viewer.fit();
}

async function finish() {
  if (countRuns(frame.history.current)[UNSURE] === frame.mask.length) {
    throw new Error("Nothing in this frame has a class yet, so it cannot be finished.");
  }
  frame.setStatus("finished");
  if (!(await frame.saver.flush())) return;
  const next = list.nextUnfinished();
  if (next !== undefined) return open(next);
  const more = $("more").disabled ? {} : { "Add more frames": () => $("more").click() };
  showNotice("Every frame is finished.", { ...more, Dismiss: hideNotice }, "done");
}

async function addFrames() {
  const { added } = await ask("frames", {}, "POST");
  await list.load();
  if (!added.length) throw new Error("The input's other frames are blank, or copies of these.");
  await open(added[0]);
}

async function startAgain(start) {
  await frame.startFrom(start);
  await overlay.showEdges(start === "edges");
  if (start === "edges") tools.choose("region");
}

const onFrame = (label, action) => () => inTurn(label, () => frame && action());

$("previous").onclick = () => inTurn("Opening…", () => open(list.beside(-1)));
$("next").onclick = () => inTurn("Opening…", () => open(list.beside(1)));
$("more").onclick = () => inTurn("Choosing frames…", addFrames);
$("mode").onclick = () => inTurn("Opening…", switchMode);
$("finish").onclick = onFrame("Saving…", finish);
$("reopen").onclick = onFrame("", () => frame.setStatus("draft"));
$("undo").onclick = onFrame("", () => frame.undo());
$("redo").onclick = onFrame("", () => frame.redo());
$("uncertain").onclick = onFrame("Running the model…", () => places.next());
for (const start of ["prediction", "edges", "nothing"]) {
  $(`from-${start}`).onclick = onFrame("Starting again…", () => startAgain(start));
}
overlay.addEventListener("change", () => tools.refresh());
tools.addEventListener("tool", () => isQuizzing || inTurn("", prepareMode));
viewer.canvas.addEventListener("pointermove", (event) => {
  if (frame) showPixel(frame, viewer.pixelAt(event));
});
addEventListener("beforeunload", (event) => {
  tools.release();
  if (frame && !frame.saver.isSaved) event.preventDefault();
});
addEventListener("pagehide", () => {
  tools.release();
  frame?.saver.keep();
});
listenToKeys();

$("folder").textContent = server.folder;
inTurn("Opening…", async () => {
  await list.load();
  const asked = list.find(new URLSearchParams(location.hash.slice(1)).get("frame"))?.name;
  const name = asked ?? list.nextUnfinished() ?? list.frames[0]?.name;
  if (list.find(name)?.start === "edges") tools.choose("region");
  await open(name);
});

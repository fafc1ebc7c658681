// The card with the latest capture, or at a door that loads pass, the last passage.

import { drawEchoMap } from "./echo-map.js";
import { byId, counted, element, fill, inWords, joined, lasting, put, qualityOf } from "./parts.js";
import { drawPlot } from "./plot.js";

const OLD_CAPTURE_S = 5;

let held = false;
let drawn = null;

// The door leaves out the pictures of a passage that the page says it has.
export const drawnKey = () => drawn?.key;

function draw() {
  drawEchoMap(byId("echo-map"), drawn?.map);
  const mapAlone = Boolean(drawn?.map && !drawn.plot);
  for (const id of ["plot", "legend"]) byId(id).toggleAttribute("hidden", mapAlone);
  byId("fitted-key").hidden = !drawn?.plot?.fitted.length;
  byId("legend").classList.toggle("one", drawn?.plot?.measured.length === 1);
  drawPlot(byId("plot"), drawn?.plot);
}

function tagRow({ id, range_m, speed_m_s }) {
  const motion = speed_m_s ? `at ${speed_m_s.toFixed(2)} m/s` : "standing";
  return element("li", "", element("b", "", id), ` ${range_m.toFixed(2)} m away, ${motion}`);
}

function showVerdict(capture, old) {
  const tone = capture.id ? "good" : capture.reason === "empty_scene" ? "" : "warn";
  const ids = capture.tags.length > 1 ? `IDs ${capture.tags.map(({ id }) => id).join(", ")}` : "";
  put(byId("verdict"), ids || (capture.id ? `ID ${capture.id}` : inWords(capture.reason)), tone);
  const ago = `${lasting(capture.age_s)} ago`;
  const about = capture.key
    ? joined(ago, capture.detail)
    : joined(old && `taken ${ago}`, capture.detail || `capture ${counted(capture.number)}`);
  put(byId("capture-about"), about);
}

export function showCapture({ capture, trigger, reads_passages }) {
  if (held) return;
  put(byId("capture-title"), reads_passages ? "Last passage" : "Live capture");
  // A passage stays true however long the door is empty afterwards.
  const old = !capture?.key && capture?.age_s > OLD_CAPTURE_S;
  if (capture) {
    showVerdict(capture, old);
  } else if (reads_passages) {
    put(byId("verdict"), "No passage yet", "");
    put(byId("capture-about"), "Carry a tag past the antennas.");
  } else {
    put(byId("verdict"), "No capture yet", "");
    put(byId("capture-about"), trigger === "beam" ? "Block a beam to take captures." : "");
  }
  fill(byId("tags"), capture?.tags.filter((tag) => tag.range_m !== null) ?? [], tagRow);
  put(byId("quality-text"), capture ? qualityOf(capture) : "");
  byId("quality").style.width = `${100 * (capture?.quality ?? 0)}%`;
  byId("plot").classList.toggle("old", old);
  const isNew = ["key", "time", "number"].some((name) => capture?.[name] !== drawn?.[name]);
  if (isNew) {
    drawn = capture;
    draw();
  }
}

byId("hold").addEventListener("click", () => {
  held = !held;
  byId("hold").ariaPressed = String(held);
  put(byId("hold"), held ? "Held" : "Hold");
});
new ResizeObserver(draw).observe(byId("capture"));

// The frame of a plot in an SVG, one unit to a pixel.

const MARGIN = { top: 24, right: 10, bottom: 38 };
const LETTER_PX = 7;
const TICK_PX = 4;

export function shape(name, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  node.textContent = text;
  return node;
}

export function roundStep(span, most) {
  const decade = 10 ** Math.floor(Math.log10(span / most));
  return [1, 2, 5, 10].map((size) => size * decade).find((step) => span / step <= most * 1.001);
}

export function ticks([low, high], step) {
  const first = Math.ceil(low / step - 1e-6);
  const length = Math.floor(high / step + 1e-6) - first + 1;
  return Array.from({ length }, (_, k) => Number(((first + k) * step).toPrecision(10)));
}

export function tickText(value) {
  const awkward = value !== 0 && (Math.abs(value) < 1e-3 || Math.abs(value) >= 1e5);
  return (awkward ? value.toExponential() : String(value)).replace("-", "−");
}

export const scale = ([low, high], from, to) => (value) =>
  (from + ((value - low) / (high - low)) * (to - from)).toFixed(1);

// `x` has a label and a range, and `y` a step too. Without `grid`, ticks stay outside the frame.
export function axes(svg, x, y, { grid = true, rightPx = MARGIN.right } = {}) {
  const { width, height } = svg.getBoundingClientRect();
  const yTicks = ticks(y.range, y.step);
  const left = 8 + LETTER_PX * Math.max(4, ...yTicks.map((tick) => tickText(tick).length));
  const [right, top, bottom] = [width - rightPx, MARGIN.top, height - MARGIN.bottom];
  const [xAt, yAt] = [scale(x.range, left, right), scale(y.range, bottom, top)];

  const centred = { "text-anchor": "middle" };
  const parts = [
    shape("text", { x: 0, y: 12 }, y.label),
    shape("text", { x: (left + right) / 2, y: height - 5, ...centred }, x.label),
  ];
  for (const tick of ticks(x.range, roundStep(x.range[1] - x.range[0], Math.max(2, width / 55)))) {
    const at = xAt(tick);
    parts.push(shape("line", { x1: at, x2: at, y1: grid ? top : bottom + TICK_PX, y2: bottom }));
    parts.push(shape("text", { x: at, y: bottom + 16, ...centred }, tickText(tick)));
  }
  for (const tick of yTicks) {
    const at = yAt(tick);
    parts.push(shape("line", { x1: left, x2: grid ? right : left - TICK_PX, y1: at, y2: at }));
    parts.push(shape("text", { x: left - 6, y: at, dy: 4, "text-anchor": "end" }, tickText(tick)));
  }
  return { parts, xAt, yAt, left, right, top, bottom, width };
}

// A path's `d` through these points, broken where one is null.
export function through(points, xAt, yAt) {
  const step = (point, k) => `${k && points[k - 1] ? "L" : "M"}${xAt(point[0])} ${yAt(point[1])}`;
  return points.map((point, k) => (point ? step(point, k) : "")).join("");
}

// Draws a capture and its fitted model into an SVG, one unit to a pixel.

const COLOURS = 4;
const MARGIN = { top: 24, right: 10, bottom: 38 };
const LETTER_PX = 7;

function shape(name, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  node.textContent = text;
  return node;
}

function rangeOf(curves) {
  const values = curves.flat().filter((value) => value !== null);
  if (!values.length) return [0, 1];
  const low = values.reduce((a, b) => Math.min(a, b));
  const high = values.reduce((a, b) => Math.max(a, b));
  const spare = high > low ? 0 : Math.abs(high) / 10 || 1;
  return [low - spare, high + spare];
}

function roundStep(span, most) {
  const decade = 10 ** Math.floor(Math.log10(span / most));
  return [1, 2, 5, 10].map((size) => size * decade).find((step) => span / step <= most * 1.001);
}

function ticks([low, high], step) {
  const first = Math.ceil(low / step - 1e-6);
  const length = Math.floor(high / step + 1e-6) - first + 1;
  return Array.from({ length }, (_, k) => Number(((first + k) * step).toPrecision(10)));
}

function tickText(value) {
  const awkward = value !== 0 && (Math.abs(value) < 1e-3 || Math.abs(value) >= 1e5);
  return (awkward ? value.toExponential() : String(value)).replace("-", "−");
}

export function drawPlot(svg, plot) {
  if (!plot) return svg.replaceChildren();
  const { width, height } = svg.getBoundingClientRect();
  const xRange = rangeOf([plot.x]);
  // Ends on round values, so that noise does not make the scale tremble.
  const [least, most] = rangeOf([...plot.measured, ...plot.fitted]);
  const yStep = roundStep(most - least, 7);
  const yRange = [Math.floor(least / yStep) * yStep, Math.ceil(most / yStep) * yStep];
  const yTicks = ticks(yRange, yStep);

  const left = 8 + LETTER_PX * Math.max(4, ...yTicks.map((tick) => tickText(tick).length));
  const [right, top, bottom] = [width - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
  const scale = ([low, high], from, to) => (value) =>
    (from + ((value - low) / (high - low)) * (to - from)).toFixed(1);
  const [xAt, yAt] = [scale(xRange, left, right), scale(yRange, bottom, top)];

  const centred = { "text-anchor": "middle" };
  const parts = [
    shape("text", { x: 0, y: 12 }, plot.y_label),
    shape("text", { x: (left + right) / 2, y: height - 5, ...centred }, plot.x_label),
  ];
  for (const tick of ticks(xRange, roundStep(xRange[1] - xRange[0], Math.max(2, width / 55)))) {
    const x = xAt(tick);
    parts.push(shape("line", { x1: x, x2: x, y1: top, y2: bottom }));
    parts.push(shape("text", { x, y: bottom + 16, ...centred }, tickText(tick)));
  }
  for (const tick of yTicks) {
    const y = yAt(tick);
    parts.push(shape("line", { x1: left, x2: right, y1: y, y2: y }));
    parts.push(shape("text", { x: left - 6, y, dy: 4, "text-anchor": "end" }, tickText(tick)));
  }
  for (const kind of ["measured", "fitted"]) {
    plot[kind].forEach((curve, number) => {
      const steps = curve.map((value, k) => {
        if (value === null) return "";
        return `${k && curve[k - 1] !== null ? "L" : "M"}${xAt(plot.x[k])} ${yAt(value)}`;
      });
      const path = shape("path", { class: kind, d: steps.join("") });
      path.style.setProperty("--curve", `var(--curve-${number % COLOURS})`);
      parts.push(path);
    });
  }
  svg.replaceChildren(...parts);
}

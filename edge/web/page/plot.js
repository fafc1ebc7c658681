// Draws a capture and its fitted model.

import { axes, roundStep, shape, through } from "./axes.js";

const COLOURS = 4;
const TICK_SPACING_PX = 30;

function rangeOf(curves) {
  const values = curves.flat().filter((value) => value !== null);
  if (!values.length) return [0, 1];
  const low = values.reduce((a, b) => Math.min(a, b));
  const high = values.reduce((a, b) => Math.max(a, b));
  const spare = high > low ? 0 : Math.abs(high) / 10 || 1;
  return [low - spare, high + spare];
}

export function drawPlot(svg, plot) {
  if (!plot) return svg.replaceChildren();
  // Ends on round values, so that noise does not make the scale tremble.
  const [least, most] = rangeOf([...plot.measured, ...plot.fitted]);
  const step = roundStep(most - least, Math.min(7, Math.max(3, svg.clientHeight / TICK_SPACING_PX)));
  const range = [Math.floor(least / step) * step, Math.ceil(most / step) * step];
  const x = { label: plot.x_label, range: rangeOf([plot.x]) };
  const { parts, xAt, yAt } = axes(svg, x, { label: plot.y_label, range, step });
  for (const kind of ["measured", "fitted"]) {
    plot[kind].forEach((curve, number) => {
      const points = curve.map((value, k) => (value === null ? null : [plot.x[k], value]));
      const path = shape("path", { class: kind, d: through(points, xAt, yAt) });
      path.style.setProperty("--curve", `var(--curve-${number % COLOURS})`);
      parts.push(path);
    });
  }
  svg.replaceChildren(...parts);
}

/** What all charts share. */

import { Chart } from "./chart.ts";
import { printable } from "../formats/printable.ts";
import type { Panel, Spec } from "./vega.ts";

/** Okabe and Ito's colours, which colour-blind readers can tell apart. */
export const COLOURS = [
  "#0072B2",
  "#D55E00",
  "#009E73",
  "#CC79A7",
  "#E69F00",
  "#56B4E9",
  "#000000",
];
export const WIDTH = 480;

/** Charts are black on white, as in print. Each brings its page, so a dark theme cannot hide it. */
export const INK = "#222222";

/** Stacks panels into a chart. `remarks` say what was left out, and go under the last panel. */
export function chartOf(
  panels: readonly Panel[],
  { description, remarks = [], sharedAxes = false }: {
    description: string;
    remarks?: readonly string[];
    sharedAxes?: boolean;
  },
): Chart {
  const text = { labelColor: INK, titleColor: INK, labelFontSize: 11, titleFontSize: 12 };
  const sharing = sharedAxes ? "shared" : "independent";
  const body = panels.length === 1 && panels[0].title === undefined ? panels[0] : {
    vconcat: panels.slice(),
    spacing: 12,
    resolve: { scale: { x: sharing, y: sharing } },
  } as const;
  const footnote = {
    text: remarks.map(printable),
    orient: "bottom",
    fontSize: 11,
    offset: 10,
  } as const;
  const spec = {
    $schema: "https://vega.github.io/schema/vega-lite/v5.json",
    description: printable(description),
    background: "white",
    ...body,
    ...(remarks.length > 0 ? { title: footnote } : {}),
    config: {
      font: "Helvetica, Arial, sans-serif",
      view: { stroke: null },
      axis: { ...text, grid: false, domainColor: INK, tickColor: INK, titleFontWeight: "normal" },
      legend: { ...text, labelLimit: 320 },
      title: { color: INK, fontSize: 12, fontWeight: "normal", anchor: "start", frame: "group" },
      // The description stands for the marks, whose own labels would double the SVG's size.
      mark: { aria: false },
    },
  } satisfies Spec;
  return new Chart(spec);
}

/**
 * A name as a title or in an expression. Vega's parser takes some whole strings for keywords, which
 * a trailing space prevents, and Vega trims that space again when it draws.
 */
export function vegaText(name: string): string {
  const isKeyword = name === "if" || name === "__proto__" || name in Object.prototype;
  return isKeyword ? `${name} ` : printable(name);
}

/** Six significant digits are enough to draw, and keep a notebook the same from run to run. */
export function rounded(value: number): number | null {
  return Number.isFinite(value) ? Number(value.toPrecision(6)) : null;
}

/** An axis whose values reach this far from zero: with a power of ten only where that helps. */
export function numberAxis(title: string, reach: number): {
  title: string;
  tickCount: number;
  format: string;
  labelExpr: string;
} {
  const format = reach > 0 && (reach < 1e-3 || reach >= 1e7) ? "~e" : ",f";
  const labelExpr = "datum.value === 0 ? '0' : replace(datum.label, 'e+', 'e')";
  return { title, tickCount: 6, format, labelExpr };
}

/** A numeric line of a tooltip. */
export function tip(field: string, title: string): {
  field: string;
  title: string;
  type: "quantitative";
  format: string;
} {
  return { field, title, type: "quantitative", format: ",.4~g" };
}

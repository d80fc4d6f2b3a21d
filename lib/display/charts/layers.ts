/** The parts of a chart's panel, in Vega-Lite: layers, fields, axes and tooltips. */

import { printable } from "../formats/names.ts";
import type { Layer, Mark } from "./chart.ts";

/** A mark for each of the values. */
export function layer(values: object[], mark: Mark, encoding: Layer["encoding"]): Layer {
  return { data: { values }, mark, encoding };
}

type Quantity = { field: string; type: "quantitative" };
type Tooltip = Quantity & { title: string; format: string };

/** A numeric field on some channel. */
export function quantity(field: string, axis?: object | null, scale?: object): Quantity {
  return { field, type: "quantitative", ...axis !== undefined && { axis }, ...scale && { scale } };
}

/** A numeric line of a tooltip. */
export function tip(field: string, title: string, format: string = ",.4~g"): Tooltip {
  return { ...quantity(field), title, format };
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
export function numberAxis(title: string, reach: number): object {
  const format = reach > 0 && (reach < 1e-3 || reach >= 1e7) ? "~e" : ",f";
  const labelExpr = "datum.value === 0 ? '0' : replace(datum.label, 'e+', 'e')";
  return { title, tickCount: 6, format, labelExpr };
}

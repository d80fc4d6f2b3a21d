/** One panel of a coefficient plot. */

import { namesOf } from "../../common/phrases.ts";
import type { Coefficient } from "../../inference/results.ts";
import { greatest } from "../formats/figures.ts";
import { printable } from "../formats/names.ts";
import { type ChartPanel, COLOURS, INK, type Layer, type Mark } from "./chart.ts";
import { layer, numberAxis, quantity, rounded, tip, vegaText } from "./layers.ts";

const SHAPES = ["circle", "square", "triangle-up", "diamond", "triangle-down", "cross"];
const CROSS = "M-1 -1L1 1M-1 1L1 -1";
/** An open arrowhead that points up, with its tip at the origin. */
const ARROWHEAD = "M-1 1.6L0 0L1 1.6";
const STROKED = { type: "point", opacity: 1, size: 70, strokeWidth: 1.5 } as const;
const HOLLOW: Mark = { type: "point", fill: "white", stroke: INK, opacity: 1, size: 44 };
const ZERO_LINE: Mark = { type: "rule", color: INK, strokeDash: [4, 3], strokeWidth: 0.75 };

export interface Interval extends Pick<Coefficient, "term" | "estimate" | "lower" | "upper"> {
  /** Whether the estimate is undefined without some one cluster. */
  readonly needsCluster: boolean;
}

/** One model's intervals under one estimator. */
interface Series {
  readonly label: string;
  readonly intervals: readonly Interval[];
}

/** A place along the plot. It holds each model's term there, and a reference level has none. */
export interface Slot {
  readonly name: string;
  readonly terms: readonly string[];
}

/** An interval as it is drawn, with its series' label. */
export type Point = Interval & { series: string; lacksInterval: boolean };

/** Points, intervals and the zero line, with the slots along one axis. `clipped` run off it. */
export function intervalPanel(
  series: readonly Series[],
  slots: readonly Slot[],
  { along, slotTitle, title }: { along: "x" | "y"; slotTitle: string; title: string },
  frame: Pick<ChartPanel, "title" | "width" | "height">,
): { panel: ChartPanel; drawn: Point[]; clipped: Point[] } {
  const across = along === "x" ? "y" : "x";
  const drawn = series.flatMap(({ label, intervals }, order) => {
    const byTerm = new Map(intervals.map((row) => [row.term, row]));
    return slots.flatMap(({ terms }, slot) => {
      const row = terms.map((term) => byTerm.get(term)).find(Boolean);
      if (row === undefined) return [];
      return { ...row, series: label, order, slot, lacksInterval: !(row.lower < row.upper) };
    });
  });
  const range = visibleRange([...Map.groupBy(drawn, ({ slot }) => slot).values()], along === "x");
  const [low, high] = range ?? [-Infinity, Infinity];
  const inView = (value: number) => rounded(Math.min(high, Math.max(low, value)));
  const values = drawn.map(({ slot, order, ...row }) => ({
    term: printable(row.term),
    series: printable(row.series),
    slot,
    order,
    estimate: rounded(row.estimate),
    lower: rounded(row.lower),
    upper: rounded(row.upper),
    ...row.lacksInterval && { unknown: true },
    ...range && { from: inView(row.lower), to: inView(row.upper) },
    ...row.lower < low && { cutBelow: true },
    ...row.upper > high && { cutAbove: true },
    ...(row.estimate < low || row.estimate > high) && { beyond: true },
  }));
  const atZero = slots.flatMap(({ terms }, slot) => terms.length ? [] : { slot, estimate: 0 });
  const ends = range ?? values.flatMap(({ estimate, lower, upper }) => [estimate, lower, upper]);
  const axis = numberAxis(title, greatest(ends, (end) => Math.abs(end ?? 0)));
  const scale = range && { domain: range.map(rounded), nice: false };
  const at = (field: string) => ({ [across]: quantity(field, axis, scale) });

  const position = {
    field: "slot",
    type: "ordinal",
    scale: { type: "band", domain: slots.map((_, slot) => slot), padding: 0.35 },
    axis: {
      title: vegaText(slotTitle),
      labelExpr: lookUp(namesOf(slots)),
      labelAngle: 0,
      labelLimit: 320,
      labelOverlap: along === "x",
      labelSeparation: 8,
    },
  } as const;
  const orders = series.map((_, order) => order);
  const bySeries = { field: "order", type: "nominal" } as const;
  const legend = series.length > 1
    ? { title: null, labelExpr: lookUp(series.map(({ label }) => label)) }
    : null;
  const dodged = {
    [along]: position,
    [`${along}Offset`]: { ...bySeries, scale: { domain: orders } },
    color: { ...bySeries, legend, scale: { domain: orders, range: COLOURS } },
    tooltip: [
      { field: "term", title: "Term" },
      { field: "series", title: "Series" },
      tip("estimate", "Estimate"),
      tip("lower", "Lower"),
      tip("upper", "Upper"),
    ],
  };
  /** A layer for the points that have a flag, if any has. */
  const flagged = (flag: string, mark: Mark, place?: object): Layer[] =>
    values.some((point) => flag in point)
      ? [{ transform: [{ filter: `datum.${flag}` }], mark, encoding: { ...dodged, ...place } }]
      : [];
  const shape = { ...bySeries, legend, scale: { domain: orders, range: SHAPES } };
  const upward = along === "x" ? 0 : 90;
  const [from, to] = range ? ["from", "to"] : ["lower", "upper"];
  const layers: Layer[] = [
    layer([{ estimate: 0 }], ZERO_LINE, at("estimate")),
    {
      mark: { type: "rule", strokeWidth: 1.5 },
      encoding: { ...dodged, ...at(from), [`${across}2`]: { field: to } },
    },
    {
      transform: [{ filter: "!datum.unknown && !datum.beyond" }],
      mark: { type: "point", filled: true, opacity: 1, size: 44 },
      encoding: { ...dodged, ...at("estimate"), shape },
    },
    // A bare point would look the most precise, so its line crosses the whole panel.
    ...flagged("unknown", { type: "rule", strokeDash: [1, 3], strokeWidth: 1.5, opacity: 0.7 }),
    ...flagged("unknown", { ...STROKED, shape: CROSS }, at("estimate")),
    ...flagged("cutAbove", { ...STROKED, shape: ARROWHEAD, angle: upward }, at(to)),
    ...flagged("cutBelow", { ...STROKED, shape: ARROWHEAD, angle: upward + 180 }, at(from)),
    ...atZero.length > 0 ? [layer(atZero, HOLLOW, { [along]: position, ...at("estimate") })] : [],
  ];
  const clipped = drawn.filter(({ lower, upper }) => lower < low || upper > high);
  return { panel: { ...frame, data: { values }, layer: layers }, drawn, clipped };
}

/** Scales hold positions, since names may repeat. This Vega expression gives them their names. */
function lookUp(names: readonly string[]): string {
  return `${JSON.stringify(names.map(vegaText))}[datum.value]`;
}

/** Beyond the ordinary intervals, this share of their span is room for the arrows. */
const ARROW_ROOM = 0.15;

/**
 * The range to draw where a few huge intervals would flatten the rest, and else undefined. An
 * interval is huge if it is several times as wide as those of three slots in four. Terms other
 * than periods may differ in units, so they must be wider still, and their estimates stay in view.
 */
function visibleRange(slots: Interval[][], sameUnits: boolean): [number, number] | undefined {
  const width = ({ lower, upper }: Interval): number => upper - lower;
  const widest = slots.map((intervals) => Math.max(...intervals.map(width).filter(Number.isFinite)))
    .filter((width) => width > 0).sort((a, b) => a - b);
  const usual = widest[Math.min(widest.length - 2, Math.ceil(0.75 * widest.length) - 1)];
  const isHuge = (interval: Interval): boolean =>
    width(interval) === Infinity || width(interval) > (sameUnits ? 4 : 10) * usual;
  const all = slots.flat(), huge = all.filter(isHuge);
  if (huge.length === 0) return undefined;

  const ordinary = hull(all.filter((interval) => !isHuge(interval)).flatMap(valuesOf));
  const span = ordinary[1] - ordinary[0];
  // A huge interval's estimate stays in view, unless it alone would flatten the rest.
  const near = huge.map(({ estimate }) => estimate).filter((estimate) =>
    span === 0 || (ordinary[0] - span < estimate && estimate < ordinary[1] + span)
  );
  if (!sameUnits && near.length < huge.length) return undefined;
  const [low, high] = hull([...ordinary, ...near]), [least, most] = hull(all.flatMap(valuesOf));
  if (most - least <= 2 * (high - low)) return undefined;
  const margin = ARROW_ROOM * (high - low || 1);
  return [low - margin, high + margin];
}

function valuesOf({ estimate, lower, upper }: Interval): number[] {
  return [estimate, lower, upper].filter((value) => !Number.isNaN(value));
}

/** The least and the greatest of some values and zero. */
function hull(values: readonly number[]): [number, number] {
  return [values.reduce((a, b) => Math.min(a, b), 0), values.reduce((a, b) => Math.max(a, b), 0)];
}

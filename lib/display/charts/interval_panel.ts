import type { Coefficient } from "../../inference/results.ts";
import { printable } from "../formats/printable.ts";
import { COLOURS, INK, numberAxis, rounded, tip, vegaText } from "./chart_style.ts";
import type { Panel } from "./vega.ts";
import { visibleRange } from "./visible_range.ts";

const SHAPES = ["circle", "square", "triangle-up", "diamond", "triangle-down", "cross"];
const SALTIRE = "M-1 -1L1 1M-1 1L1 -1";
/** An open arrowhead that points up, with its tip at the origin. */
const ARROWHEAD = "M-1 1.6L0 0L1 1.6";

export interface Series {
  readonly label: string;
  readonly coefficients: readonly Coefficient[];
}

/** A place along the plot. A reference level has no term. */
export interface Slot {
  readonly name: string;
  readonly term?: string;
}

export interface IntervalPanel {
  readonly panel: Panel;
  /** The rows drawn, and those of them whose intervals run off the panel. */
  readonly drawn: readonly Coefficient[];
  readonly clipped: readonly (Coefficient & { series: string })[];
}

export function lacksInterval({ lower, upper }: Coefficient): boolean {
  return !(lower < upper);
}

/** Points, their intervals and the zero line, with the slots running along one axis. */
export function intervalPanel(
  series: readonly Series[],
  slots: readonly Slot[],
  { along, slotTitle, title }: { along: "x" | "y"; slotTitle: string; title: string },
): IntervalPanel {
  const across = along === "x" ? "y" : "x";
  const points = series.flatMap(({ coefficients }, order) => {
    const byTerm = new Map(coefficients.map((row) => [row.term, row]));
    return slots.flatMap(({ term }, slot) => {
      const row = term === undefined ? undefined : byTerm.get(term);
      return row === undefined ? [] : { row, slot, order };
    });
  });
  const bySlot = [...Map.groupBy(points, ({ slot }) => slot).values()];
  const range = visibleRange(bySlot.map((own) => own.map(({ row }) => row)), along === "x");
  const [low, high] = range ?? [-Infinity, Infinity];
  const inView = (value: number) => rounded(Math.min(high, Math.max(low, value)));
  const values = points.map(({ row, slot, order }) => ({
    term: printable(row.term),
    series: printable(series[order].label),
    slot,
    order,
    estimate: rounded(row.estimate),
    lower: rounded(row.lower),
    upper: rounded(row.upper),
    ...lacksInterval(row) && { unknown: true },
    ...range && { from: inView(row.lower), to: inView(row.upper) },
    ...row.lower < low && { cutBelow: true },
    ...row.upper > high && { cutAbove: true },
    ...(row.estimate < low || row.estimate > high) && { beyond: true },
  }));
  const atZero = slots.flatMap(({ term }, slot) => term === undefined ? { slot, estimate: 0 } : []);
  const reach = (range ?? values.flatMap(({ estimate, lower, upper }) => [estimate, lower, upper]))
    .reduce<number>((most, value) => Math.max(most, Math.abs(value ?? 0)), 0);

  const position = {
    field: "slot",
    type: "ordinal",
    scale: { type: "band", domain: slots.map((_, slot) => slot), padding: 0.35 },
    axis: {
      title: vegaText(slotTitle),
      labelExpr: lookUp(slots.map(({ name }) => name)),
      labelAngle: 0,
      labelLimit: 320,
      labelOverlap: along === "x",
      labelSeparation: 8,
    },
  } as const;
  const value = (field: string) => ({
    field,
    type: "quantitative",
    axis: numberAxis(title, reach),
    ...range && { scale: { domain: range.map(rounded), nice: false } },
  });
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
  const flagged = (flag: string, mark: Layer["mark"], field?: string): Layer[] =>
    values.some((point) => flag in point)
      ? [{
        transform: [{ filter: `datum.${flag}` }],
        mark,
        encoding: { ...dodged, ...field && { [across]: value(field) } },
      }]
      : [];
  const stroked = { type: "point", opacity: 1, size: 70, strokeWidth: 1.5 } as const;
  const upward = along === "x" ? 0 : 90;
  const [from, to] = range ? ["from", "to"] : ["lower", "upper"];
  const panel: Panel = {
    data: { values },
    layer: [
      {
        data: { values: [{ estimate: 0 }] },
        mark: { type: "rule", color: INK, strokeDash: [4, 3], strokeWidth: 0.75 },
        encoding: { [across]: value("estimate") },
      },
      {
        mark: { type: "rule", strokeWidth: 1.5 },
        encoding: { ...dodged, [across]: value(from), [`${across}2`]: { field: to } },
      },
      {
        transform: [{ filter: "!datum.unknown && !datum.beyond" }],
        mark: { type: "point", filled: true, opacity: 1, size: 44 },
        encoding: {
          ...dodged,
          [across]: value("estimate"),
          shape: { ...bySeries, legend, scale: { domain: orders, range: SHAPES } },
        },
      },
      // A bare point would look the most precise, so its line crosses the whole panel.
      ...flagged("unknown", { type: "rule", strokeDash: [1, 3], strokeWidth: 1.5, opacity: 0.7 }),
      ...flagged("unknown", { ...stroked, shape: SALTIRE }, "estimate"),
      ...flagged("cutAbove", { ...stroked, shape: ARROWHEAD, angle: upward }, to),
      ...flagged("cutBelow", { ...stroked, shape: ARROWHEAD, angle: upward + 180 }, from),
      ...(atZero.length === 0 ? [] : [{
        data: { values: atZero },
        mark: { type: "point", fill: "white", stroke: INK, opacity: 1, size: 44 } as const,
        encoding: { [along]: position, [across]: value("estimate") },
      }]),
    ],
  };
  const drawn = points.map(({ row, order }) => ({ ...row, series: series[order].label }));
  return { panel, drawn, clipped: drawn.filter(({ lower, upper }) => lower < low || upper > high) };
}

type Layer = Extract<Panel["layer"][number], { mark: unknown }>;

/** Scales hold positions, since names may repeat. This Vega expression gives them their names. */
function lookUp(names: readonly string[]): string {
  return `${JSON.stringify(names.map(vegaText))}[datum.value]`;
}

import type { Coefficient } from "../../inference/results.ts";
import { INTERCEPT, withCommas } from "../../common/phrases.ts";
import type { Chart } from "./chart.ts";
import {
  axisFormat,
  chartOf,
  COLOURS,
  PAPER,
  rounded,
  tip,
  vegaText,
  WIDTH,
} from "./chart_style.ts";
import { eventStudies, type EventStudy } from "./event_studies.ts";
import { levelLabel } from "../formats/figures.ts";
import { printable } from "../formats/printable.ts";
import type { Panel } from "./vega.ts";

const MOST_TERMS = 60;
const MOST_STUDIES = 8;
const SHAPES = ["circle", "square", "triangle-up", "diamond", "triangle-down", "cross"];

interface Series {
  readonly label: string;
  readonly coefficients: readonly Coefficient[];
}

interface PlotOptions {
  readonly level: number;
  /** The terms omitted as reference periods, such as `year::1988`. */
  readonly references: readonly string[];
  /** The terms to draw, in order. */
  readonly terms?: readonly string[];
  readonly labels?: ReadonlyMap<string, string>;
  /** Whether some of these terms cannot be estimated without some cluster. */
  readonly needsCluster: (terms: string[]) => boolean;
}

/** A place along the plot. A reference period has no term. */
interface Slot {
  readonly name: string;
  readonly term?: string;
}

/**
 * Estimates with their intervals, for one or several estimators or models. Each event study gets a
 * panel with time across it, and the other terms share one beneath.
 */
export function coefPlot(
  series: readonly Series[],
  { level, references, terms = termsOf(series), labels, needsCluster }: PlotOptions,
): Chart {
  const studies = eventStudies(terms, references).slice(0, MOST_STUDIES);
  const timed = new Set(studies.flatMap(({ periods }) => periods.map(({ term }) => term)));
  // The intercept is on another scale, and would squash the rest.
  const hidesIntercept = terms.length > 1 && terms.includes(INTERCEPT);
  const others = terms.filter((term) =>
    !timed.has(term) && !(hidesIntercept && term === INTERCEPT)
  );
  const title = `Estimate and ${levelLabel(level)} interval`;
  const panels = studies.map((study) => studyPanel(series, study, title));
  if (others.length > 0 || panels.length === 0) {
    const slots = others.slice(0, MOST_TERMS).map((term) => ({
      name: labels?.get(term) ?? term,
      term,
    }));
    panels.push({
      width: WIDTH - 80,
      height: Math.max(1, slots.length) * (16 + 12 * series.length),
      ...intervals(series, slots, { along: "y", slotTitle: "Term", title }),
    });
  }
  const remarks = [
    series.length === 1 ? `Intervals: ${series[0].label}.` : [],
    studies.some(({ periods }) => periods.some(({ term }) => term === undefined))
      ? "The hollow point is the reference period."
      : [],
    series.some(({ coefficients }) =>
        coefficients.some(({ term, se }) =>
          Number.isNaN(se) && (timed.has(term) || others.includes(term))
        )
      )
      ? "A point with no interval has a variance that is undefined or not positive."
      : [],
    needsCluster(terms.filter((term) => timed.has(term)).concat(others.slice(0, MOST_TERMS)))
      ? "Some estimate rests on one cluster, and has no valid interval: see the notes."
      : [],
    hidesIntercept ? "The intercept is not drawn." : [],
    others.length > MOST_TERMS
      ? `The first ${MOST_TERMS} of ${withCommas(others.length)} terms.`
      : [],
  ].flat();
  const kind = studies.length > 0 ? "Event study" : "Coefficient plot";
  const names = series.map(({ label }) => label).join("; ");
  const description = `${kind} with ${levelLabel(level)} intervals: ${names}.`;
  return chartOf(panels, { description, remarks });
}

function termsOf(series: readonly Series[]): string[] {
  return [...new Set(series.flatMap(({ coefficients }) => coefficients.map(({ term }) => term)))];
}

function studyPanel(series: readonly Series[], study: EventStudy, title: string): Panel {
  const slots = study.periods.map(({ period, term }) => ({ name: period, term }));
  return {
    ...(study.interaction === "" ? {} : { title: vegaText(study.interaction) }),
    width: Math.min(720, Math.max(WIDTH, 8 * slots.length * series.length)),
    height: 240,
    ...intervals(series, slots, { along: "x", slotTitle: study.variable, title }),
  };
}

/** Points, their intervals and the zero line, with the slots running along one axis. */
function intervals(
  series: readonly Series[],
  slots: readonly Slot[],
  { along, slotTitle, title }: { along: "x" | "y"; slotTitle: string; title: string },
): Panel {
  const across = along === "x" ? "y" : "x";
  const values = series.flatMap(({ label, coefficients }, order) => {
    const byTerm = new Map(coefficients.map((row) => [row.term, row]));
    return slots.flatMap(({ term }, slot) => {
      const row = term === undefined ? undefined : byTerm.get(term);
      if (row === undefined) return [];
      const [estimate, lower, upper] = [row.estimate, row.lower, row.upper].map(rounded);
      const names = { term: printable(row.term), series: printable(label) };
      return { ...names, slot, order, estimate, lower, upper };
    });
  });
  const atZero = slots.flatMap(({ term }, slot) => term === undefined ? { slot, estimate: 0 } : []);
  const reach = values.flatMap(({ estimate, lower, upper }) => [estimate, lower, upper])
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
  const value = (field: string) => ({ field, type: "quantitative" });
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
  return {
    data: { values },
    layer: [
      {
        data: { values: [{ estimate: 0 }] },
        mark: { type: "rule", color: PAPER.ink, strokeDash: [4, 3], strokeWidth: 0.75 },
        encoding: { [across]: value("estimate") },
      },
      {
        mark: { type: "rule", strokeWidth: 1.5 },
        encoding: { ...dodged, [across]: value("lower"), [`${across}2`]: { field: "upper" } },
      },
      {
        mark: { type: "point", filled: true, opacity: 1, size: 44 },
        encoding: {
          ...dodged,
          [across]: {
            ...value("estimate"),
            axis: { title, tickCount: 6, format: axisFormat(reach) },
          },
          shape: { ...bySeries, legend, scale: { domain: orders, range: SHAPES } },
        },
      },
      ...(atZero.length === 0 ? [] : [{
        data: { values: atZero },
        mark: { type: "point", fill: "white", stroke: PAPER.ink, opacity: 1, size: 44 } as const,
        encoding: { [along]: position, [across]: value("estimate") },
      }]),
    ],
  };
}

/** Scales hold positions, since names may repeat. This Vega expression gives them their names. */
function lookUp(names: readonly string[]): string {
  return `${JSON.stringify(names.map(vegaText))}[datum.value]`;
}

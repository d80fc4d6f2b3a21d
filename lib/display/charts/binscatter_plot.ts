import { counted } from "../../common/phrases.ts";
import { printable } from "../formats/names.ts";
import {
  type Chart,
  chartOf,
  type ChartPanel,
  COLOURS,
  numberAxis,
  tip,
  vegaText,
  WIDTH,
} from "./chart.ts";

interface Point {
  readonly x: number;
  readonly y: number;
}

interface Binscatter {
  readonly outcome: string;
  readonly term: string;
  /** One for each bin. */
  readonly points: readonly (Point & { readonly rows: number })[];
  /** The fitted line: its ends, or a point in each bin if it curves. */
  readonly line: readonly Point[];
  /** Sentences for under the chart, such as what is held fixed. */
  readonly remarks?: readonly string[];
}

const HEIGHT = 300;

/** The outcome in each bin of one regressor, and the fitted line. */
export function binscatterPlot({ outcome, term, points, line, remarks = [] }: Binscatter): Chart {
  const drawn = points.filter(({ x, y }) => Number.isFinite(x) && Number.isFinite(y));
  const channel = (field: "x" | "y", title: string) =>
    ({
      field,
      type: "quantitative",
      scale: { zero: false, padding: 12, nice: false },
      axis: numberAxis(
        vegaText(title),
        [...drawn, ...line].reduce((most, point) => Math.max(most, Math.abs(point[field])), 0),
      ),
    }) as const;
  const position = { x: channel("x", term), y: channel("y", outcome) };
  // Ten digits, since values far from zero may differ only in their eighth.
  const datum = ({ x, y }: Point): Point => ({ x: +x.toPrecision(10), y: +y.toPrecision(10) });
  const panel: ChartPanel = {
    width: WIDTH,
    height: HEIGHT,
    layer: [
      {
        data: { values: line.map(datum) },
        mark: { type: "line", color: COLOURS[1], strokeWidth: 1.5 },
        encoding: position,
      },
      {
        data: { values: drawn.map((point) => ({ ...datum(point), rows: point.rows })) },
        mark: { type: "circle", color: COLOURS[0], opacity: 1, size: drawn.length > 50 ? 20 : 44 },
        encoding: {
          ...position,
          // Titles of our own, since Vega-Lite puts them into expressions.
          tooltip: [tip("x", "Regressor"), tip("y", "Outcome"), tip("rows", "Rows", ",d")],
        },
      },
    ],
  };
  const rows = drawn.reduce((sum, { rows }) => sum + rows, 0), lost = points.length - drawn.length;
  return chartOf([panel], {
    description: `Binned scatter plot of ${printable(outcome)} against ${printable(term)}.`,
    remarks: [
      `${counted(rows, "row")} in ${counted(drawn.length, "bin")}. The line is the model's fit.`,
      ...remarks,
      ...lost > 0 ? [`Not drawn, for want of an estimate: ${counted(lost, "bin")}.`] : [],
    ],
  });
}

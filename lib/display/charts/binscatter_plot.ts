import { counted } from "../../common/phrases.ts";
import { greatest } from "../formats/figures.ts";
import { type Chart, chartOf, COLOURS, WIDTH } from "./chart.ts";
import { layer, numberAxis, quantity, tip, vegaText } from "./layers.ts";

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
  const channel = (field: "x" | "y", title: string) => {
    const reach = greatest([...drawn, ...line], (point) => Math.abs(point[field]));
    const scale = { zero: false, padding: 12, nice: false };
    return quantity(field, numberAxis(vegaText(title), reach), scale);
  };
  const position = { x: channel("x", term), y: channel("y", outcome) };
  // Ten digits, since values far from zero may differ only in their eighth.
  const datum = ({ x, y }: Point): Point => ({ x: +x.toPrecision(10), y: +y.toPrecision(10) });
  const bins = drawn.map((point) => ({ ...datum(point), rows: point.rows }));
  const size = bins.length > 50 ? 20 : 44;
  const layers = [
    layer(line.map(datum), { type: "line", color: COLOURS[1], strokeWidth: 1.5 }, position),
    layer(bins, { type: "circle", color: COLOURS[0], opacity: 1, size }, {
      ...position,
      // Titles of our own, since Vega-Lite puts them into expressions.
      tooltip: [tip("x", "Regressor"), tip("y", "Outcome"), tip("rows", "Rows", ",d")],
    }),
  ];
  const rows = bins.reduce((sum, { rows }) => sum + rows, 0), lost = points.length - bins.length;
  const description = `Binned scatter plot of ${outcome} against ${term}.`;
  return chartOf([{ width: WIDTH, height: HEIGHT, layer: layers }], description, [
    `${counted(rows, "row")} in ${counted(bins.length, "bin")}. The line is the model's fit.`,
    ...remarks,
    lost > 0 && `Not drawn, for want of an estimate: ${counted(lost, "bin")}.`,
  ]);
}

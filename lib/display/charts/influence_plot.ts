import { counted, quotedList, withCommas } from "../../common/phrases.ts";
import type { ClusterInfluence } from "../../inference/results.ts";
import { range } from "../../numeric/vectors.ts";
import { greatest } from "../formats/figures.ts";
import { abridged, printable } from "../formats/names.ts";
import { type Chart, chartOf, COLOURS, INK, WIDTH } from "./chart.ts";
import { layer, numberAxis, quantity, rounded, tip } from "./layers.ts";

const HEIGHT = 280;
const MOST_POINTS = 400;
const LABELLED = 5;
const LONGEST_LABEL = 24;

type Pixel = { x: number; y: number };
/** Where a cluster falls on the plot. */
type Placement = (row: ClusterInfluence) => Pixel;

/** Each cluster's leave-out estimate against its partial leverage, with the extremes named. */
export function influencePlot(
  clusters: readonly ClusterInfluence[],
  { term, estimate }: { term: string; estimate: number },
): Chart {
  const defined = clusters.filter((row) => Number.isFinite(row.estimate));
  const essential = clusters.flatMap((row) => Number.isFinite(row.estimate) ? [] : row.cluster);
  const [low, high] = range(Float64Array.from([{ estimate }, ...defined], (row) => row.estimate));
  const reach = greatest(defined, (row) => row.partialLeverage);
  const place: Placement = (row) => ({
    x: WIDTH * row.partialLeverage / (reach || 1),
    y: HEIGHT * (row.estimate - low) / (high - low || 1),
  });
  const heaviest = defined.filter((row) => row.partialLeverage === reach).slice(0, 1);
  const extremes = [...mostInfluential(defined, estimate, LABELLED), ...heaviest];
  const named = withRoomForLabels(extremes, place);
  const drawn = [...new Set([...thinned(defined, place), ...named])];
  // Ten digits of the estimate, which may move only in its eighth.
  const datum = (row: ClusterInfluence) => ({
    cluster: abridged(printable(row.cluster), LONGEST_LABEL),
    rows: row.rows,
    partialLeverage: rounded(row.partialLeverage),
    estimate: Number(row.estimate.toPrecision(10)),
  });
  const whole = { estimate: Number(estimate.toPrecision(10)) };
  const yAxis = numberAxis(`${printable(term)} without the cluster`, Math.max(-low, high));
  const y = quantity("estimate");
  const labelAt = { x: quantity("partialLeverage"), y, text: { field: "cluster" } };
  // A label goes beside its point, or above and before one at the right edge.
  const above = named.filter((row) => place(row).x > 0.8 * WIDTH);
  const beside = named.filter((row) => !above.includes(row));
  const layers = [
    layer(drawn.map(datum), { type: "circle", color: COLOURS[0], size: 40, opacity: 0.7 }, {
      x: quantity("partialLeverage", numberAxis("Partial leverage", reach)),
      y: quantity("estimate", yAxis, { zero: false, padding: 12 }),
      tooltip: [
        { field: "cluster", title: "Cluster" },
        tip("rows", "Rows", ",d"),
        tip("partialLeverage", "Partial leverage"),
        tip("estimate", "Estimate without it"),
      ],
    }),
    layer([whole], { type: "rule", color: INK, strokeDash: [4, 3] }, {
      y,
      tooltip: [tip("estimate", "Estimate with every cluster")],
    }),
    layer(beside.map(datum), { type: "text", color: INK, align: "left", dx: 6 }, labelAt),
    layer(above.map(datum), { type: "text", color: INK, align: "right", dy: -10 }, labelAt),
  ];
  const description = `Influence of ${counted(clusters.length, "cluster")} on ${term}.`;
  return chartOf([{ width: WIDTH, height: HEIGHT, layer: layers }], description, [
    "The dashed line is the estimate with every cluster.",
    drawn.length < defined.length &&
    `Of ${withCommas(defined.length)} clusters, one is drawn where several lie together.`,
    essential.length > 0 && `No estimate without ${quotedList(essential)}: not drawn.`,
  ]);
}

/** The clusters whose labels would not overprint an earlier one's. */
function withRoomForLabels(rows: ClusterInfluence[], place: Placement): ClusterInfluence[] {
  const kept: ClusterInfluence[] = [];
  for (const row of rows) {
    const { x, y } = place(row);
    const isClear = (at: Pixel): boolean => Math.abs(at.x - x) > 120 || Math.abs(at.y - y) > 14;
    if (kept.map(place).every(isClear)) kept.push(row);
  }
  return kept;
}

/** One cluster from each cell of a grid, so that outliers survive however many there are. */
function thinned(rows: ClusterInfluence[], place: Placement): ClusterInfluence[] {
  let kept = rows;
  for (let cell = 4; kept.length > MOST_POINTS; cell *= 1.25) {
    const cellOf = ({ x, y }: Pixel): number =>
      Math.floor(x / cell) * HEIGHT + Math.floor(y / cell);
    kept = [...new Map(kept.map((row) => [cellOf(place(row)), row])).values()];
  }
  return kept;
}

/** The clusters that move the estimate most, led by those it cannot do without. */
export function mostInfluential(
  rows: readonly ClusterInfluence[],
  estimate: number,
  count: number,
): ClusterInfluence[] {
  const shiftOf = (own: number): number =>
    Number.isNaN(own) ? Number.MAX_VALUE : Math.abs(own - estimate);
  const shifts = Float64Array.from(rows, (row) => shiftOf(row.estimate));
  // Sorting bare numbers is quick at a million rows; only those past the cut are sorted as rows.
  const cut = shifts.toSorted().at(-count) ?? 0;
  const places: number[] = [];
  shifts.forEach((shift, place) => shift >= cut && places.push(place));
  return places.sort((a, b) => shifts[b] - shifts[a]).slice(0, count).map((place) => rows[place]);
}

import type { ClusterInfluence } from "../../inference/results.ts";
import { counted, withCommas } from "../../common/phrases.ts";
import { fixed, inProse, sharedRounding, significant } from "../formats/figures.ts";
import { mostInfluential } from "../charts/most_influential.ts";
import type { View } from "../formats/view.ts";

const SHOWN = 10;

/** The clusters that move an estimate most. Exports list every cluster, in the given order. */
export function describeInfluence(
  clusters: readonly ClusterInfluence[],
  { term, estimate }: { term: string; estimate: number },
): View {
  const top = mostInfluential(clusters, estimate, SHOWN);
  const shifts = top.map((row) => Math.abs(row.estimate - estimate)).filter(Number.isFinite);
  const round = sharedRounding([estimate], shifts.slice(0, 1));
  // Enough for two digits of an even share.
  const decimals = Math.max(4, Math.ceil(Math.log10(clusters.length)) + 1);
  const describe = (rows: readonly ClusterInfluence[], order: string): View => ({
    title: `Influence of each cluster on ${term}`,
    grid: {
      columns: [
        { header: "Cluster", left: true },
        { header: "Rows" },
        { header: "Leverage" },
        { header: "Partial leverage" },
        { header: "Estimate", group: "Without the cluster" },
        { header: "Change", group: "Without the cluster" },
      ],
      rows: rows.map((row) => ({
        cells: [
          row.cluster,
          fixed(row.rows, 0),
          fixed(row.leverage, decimals),
          fixed(row.partialLeverage, decimals),
          round(row.estimate),
          round(row.estimate - estimate),
        ],
      })),
    },
    legend: [
      `${order} With all of them, the estimate is ${inProse(round(estimate))}.`,
      "Partial leverage adds up to 1, so an even share is " +
      `${inProse(significant(1 / clusters.length))}.`,
    ],
    notes: rows.some((row) => Number.isNaN(row.estimate))
      ? [`A dash marks a cluster without which ${term} cannot be estimated.`]
      : [],
  });
  const all = counted(clusters.length, "cluster");
  const order = clusters.length > SHOWN
    ? `The ${SHOWN} of ${withCommas(clusters.length)} clusters that move the estimate most.`
    : `${all}, the most influential first.`;
  return { ...describe(top, order), complete: () => describe(clusters, `${all}.`) };
}

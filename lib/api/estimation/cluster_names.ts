import type { Sample } from "../../projection/sample/sample.ts";
import type { Grouping } from "../../formula/design/model_frame.ts";
import type { ClusterNamer } from "../notes/variance_notes.ts";
import { quotedList } from "../../common/phrases.ts";

/** A cluster as users know it; without clusters, its row's input position. */
export function clusterLabel(
  { order, starts }: Sample,
  grouping: Grouping | undefined,
  cluster: number,
): string {
  const row = order[starts[cluster]];
  return grouping ? grouping.label(grouping.codes[row]) : String(row);
}

export function clusterNamer(sample: Sample, grouping: Grouping | undefined): ClusterNamer {
  return (clusters) => {
    const labels = clusters.map((g) => clusterLabel(sample, grouping, g)),
      plural = clusters.length > 1 ? "s" : "";
    return grouping
      ? `the cluster${plural} ${quotedList(labels)}`
      : `the row${plural} at position${plural} ${labels.join(", ")}`;
  };
}

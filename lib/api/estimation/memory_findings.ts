/** Joins a formula's names to a model's numbers, for data in memory. */

import type { Note } from "../../common/note.ts";
import { sum } from "../../numeric/matrix/vectors.ts";
import { clusterRuns } from "../../projection/sample/sample.ts";
import { absorbableNotes } from "./absorbable_notes.ts";
import { collinearNotes, columnFates } from "./column_fates.ts";
import type { Findings, InMemory, Outline } from "./findings.ts";
import { limitNotes, perfectFitNotes, redundantNotes } from "./sample_notes.ts";

function outlineOf({ frame, design, model }: InMemory, weights: string | undefined): Outline {
  const { sample } = model.projection, ways = ["first", "second"] as const;
  return {
    outcome: design.outcome.name,
    outcomeMean: model.outcomeMean,
    clusters: frame.clusters.map(({ name }, i) => ({
      name,
      count: clusterRuns(sample, ways[i]).starts.length - 1,
    })),
    effects: frame.effects.map(({ name, slopes }, e) => ({
      name: slopes.length > 0 ? `${name}[${slopes.map((slope) => slope.name).join(", ")}]` : name,
      levels: sample.effects[e].weights.length,
      nested: sample.effects[e].nested,
    })),
    weights,
    offset: design.offset?.name,
    references: design.references,
  };
}

/** `notes` tell of the rows that were lost after the frame was made. */
export function findingsOf(
  memory: InMemory,
  weights: string | undefined,
  notes: readonly Note[],
): Findings {
  const { frame, design, model } = memory,
    { projection, linearized, goodness, coefficients } = model;
  const { sample, contrasts, factorization: { kept, entangled } } = projection;
  const fates = columnFates(design, { kept, entangled, coefficients, contrasts });
  return {
    ...fates,
    linearized,
    goodness,
    memory,
    outline: outlineOf(memory, weights),
    notes: [
      ...frame.notes,
      ...notes,
      ...collinearNotes(design.columns, kept, fates, frame.effects.length > 0),
      ...redundantNotes(
        frame.effects.filter((_, e) => sample.effects[e].redundant).map(({ name }) => name),
      ),
      ...absorbableNotes(kept.map((j) => design.columns[j])),
      ...perfectFitNotes(linearized, goodness),
      ...limitNotes(projection, weights !== undefined),
    ],
    clusterLabel(cluster, way = "first"): string {
      const { starts, order } = clusterRuns(sample, way),
        grouping = frame.clusters[way === "first" ? 0 : 1];
      const row = sample.order[order?.[starts[cluster]] ?? starts[cluster]];
      return grouping ? grouping.label(grouping.codes[row]) : String(row);
    },
    clusterSizes() {
      const { starts } = sample,
        each = Array.from(
          starts.subarray(1),
          (end, g) => projection.leverage.subarray(starts[g], end),
        );
      return { rows: each.map(({ length }) => length), leverage: each.map(sum) };
    },
    rowLeverage: () => projection.leverage,
  };
}

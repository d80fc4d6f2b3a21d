import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Note } from "../../common/note.ts";
import { counted, quotedList } from "../../common/phrases.ts";
import type { ModelFrame } from "../../formula/design/model_frame.ts";
import { withoutSingletons } from "../../projection/sample/singletons.ts";

export function allSingletons(
  count: number,
  effects: readonly string[],
  notes: readonly Note[],
): LeaveoutError {
  return new LeaveoutError(
    "no-rows",
    `No rows are left: all ${counted(count, "row")} were singletons, alone in a level of ` +
      `${quotedList(effects)}. Absorb a coarser effect, or use more rows.` +
      notes.map(({ message }) => ` ${message}`).join(""),
  );
}

export function oneCluster(name: string, label: string): LeaveoutError {
  return new LeaveoutError(
    "one-cluster",
    `Cannot cluster by "${name}": every row used is in the one cluster "${label}". Cluster by a ` +
      "column with at least two values, or leave out .cluster().",
  );
}

/** These rows of a frame, less the singletons. They must lie in several clusters. */
export function usableRows(
  { effects, clusters, notes }: ModelFrame,
  candidates: Int32Array,
): Int32Array {
  const rows = withoutSingletons(candidates, effects);
  if (rows.length === 0) {
    throw allSingletons(
      candidates.length,
      effects.map(({ name }) => name),
      notes,
    );
  }
  for (const { codes, name, label } of clusters) {
    if (rows.every((row) => codes[row] === codes[rows[0]])) {
      throw oneCluster(name, label(codes[rows[0]]));
    }
  }
  return rows;
}

import { LeaveoutError } from "../common/leaveout_error.ts";
import { withCommas } from "../common/phrases.ts";

/** What bounds a fit in an engine. docs/large-data.md lists these. */
export const LIMITS = {
  /** The design's columns and the crossed effects' levels, together. */
  columns: 1_000,
  /** The levels of a crossed effect that are counted, in case nearly all are singletons. */
  countedLevels: 1_000_000,
  /** The levels that are remembered at once: what a Map holds, rounded down. */
  heldLevels: 16_000_000,
  /** The numbers held at once for one nested level, or for the second way of clustering: 512 MB. */
  heldNumbers: 2 ** 26,
} as const;

export function tooManyColumns(cause: string): LeaveoutError {
  return new LeaveoutError(
    "too-large",
    `In an engine, the columns and the crossed effects' levels are limited to ` +
      `${
        withCommas(LIMITS.columns)
      } together, and ${cause}. An absorbed effect costs none if it is ` +
      "nested in the clusters: cluster by it or by something coarser, or use fewer levels.",
  );
}

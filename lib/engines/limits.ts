/** What bounds a fit in an engine, and the refusals past each bound. docs/large-data.md lists them. */

import { LeaveoutError } from "../common/leaveout_error.ts";
import { withCommas } from "../common/phrases.ts";

export const ENGINE_LIMITS = {
  /** The design's columns and the crossed effects' levels, together. */
  columns: 1_000,
  /** The levels of a crossed effect that are counted, in case nearly all are singletons. */
  countedLevels: 1_000_000,
  /** The levels that are held at once: what a Map takes, rounded down. */
  heldLevels: 16_000_000,
  /** The numbers held at once for one nested level, or for the second way of clustering: 512 MB. */
  heldNumbers: 2 ** 26,
} as const;

const tooLarge = (message: string): LeaveoutError => new LeaveoutError("too-large", message);
const limit = (name: keyof typeof ENGINE_LIMITS): string => withCommas(ENGINE_LIMITS[name]);

export function tooManyColumns(cause: string): LeaveoutError {
  return tooLarge(
    `In an engine, the columns and the crossed effects' levels are limited to ${
      limit("columns")
    } ` +
      `together, and ${cause}. An absorbed effect costs none if it is nested in the clusters: ` +
      "cluster by it or by something coarser, or use fewer levels.",
  );
}

export function tooManyToCount(effect: string): LeaveoutError {
  return tooManyColumns(`"${effect}" has over ${limit("countedLevels")} levels`);
}

export function tooManyLevels(): LeaveoutError {
  return tooLarge(
    `In an engine, a second way of clustering is limited to ${limit("heldLevels")} clusters, and ` +
      "a cluster to as many levels of one effect. Cluster one way, or more finely.",
  );
}

export function tooManyScores(): LeaveoutError {
  return tooLarge(
    "With two-way clusters in an engine, the second way's clusters times the columns are " +
      `limited to ${limit("heldNumbers")}. Use fewer columns, or cluster one way.`,
  );
}

export function levelTooLarge(rows: number): LeaveoutError {
  return tooLarge(
    "This model needs the rows of one nested level together, or with several nested effects " +
      `those of one cluster, and one has over ${
        withCommas(rows)
      }. Use smaller clusters, or write ` +
      "the effect with fewest levels as a factor().",
  );
}

import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { DecimalMark } from "../cell_rules.ts";
import { decimalVote, electedMark } from "../cells/decimal_votes.ts";
import type { Cells, Conventions } from "./grid.ts";

/** A column's name, and some or all of its cells. */
export type Voter = readonly [name: string, cells: Cells];

/** The decimal mark, if the first rows leave no doubt of it. */
export function earlyMark(voters: readonly Voter[], grid: Conventions): DecimalMark | undefined {
  const votes = voters.map(([, cells]) => decimalVote(cells));
  const isPlain = grid.groupsByComma && !votes.some(({ ambiguous }) => ambiguous?.includes(","));
  return electedMark(votes, grid.usualMark ?? ",") ?? (isPlain ? "." : undefined);
}

/** The decimal mark once all cells are seen, or an error if it matters and nothing shows it. */
export function finalMark(voters: readonly Voter[], grid: Conventions): DecimalMark {
  const votes = voters.map(([, cells]) => decimalVote(cells));
  const elected = electedMark(votes, grid.usualMark ?? ",");
  if (elected !== undefined) return elected;
  const doubted = votes.findIndex(({ ambiguous }) =>
    ambiguous !== undefined &&
    (ambiguous.includes(",") ? !grid.groupsByComma : grid.usualMark === undefined)
  );
  if (doubted < 0) return ".";
  const cell = votes[doubted].ambiguous!;
  const [own, other] = cell.includes(",") ? [",", "."] : [".", ","];
  throw new LeaveoutError(
    "ambiguous-decimal",
    `Column "${voters[doubted][0]}" has "${cell}", and nothing in the file shows which number ` +
      `that is. Pass { decimal: "${own}" } for ${cell.replace(own, ".")}, or { decimal: ` +
      `"${other}" } for ${cell.replace(own, "")}.`,
  );
}

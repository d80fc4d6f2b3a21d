import { LeaveoutError } from "../common/leaveout_error.ts";
import type { DecimalMark } from "./column.ts";
import { isMissingValue, parseNumber } from "./parse_cell.ts";

/** What a column's cells say about the decimal mark. */
interface DecimalVote {
  /** Set if some cell, such as "0,5", can be read only with this mark. */
  readonly mark?: DecimalMark;
  /** A cell such as "1,234", which is a different number under each mark. */
  readonly ambiguous?: string;
}

/** A column votes only if it is mostly numbers, so that a remark among words decides nothing. */
export function decimalVote(cells: Iterable<string>): DecimalVote {
  let [points, commas, dotted, numbers, words] = [0, 0, 0, 0, 0];
  let ambiguous: string | undefined;
  for (const padded of cells) {
    const cell = padded.trim();
    if (isMissingValue(cell, { name: "" })) continue;
    const [withPoint, withComma] = [parseNumber(cell, "."), parseNumber(cell, ",")];
    if (Number.isNaN(withPoint) && Number.isNaN(withComma)) words++;
    else numbers++;
    if (Object.is(withPoint, withComma)) continue;
    if (Number.isNaN(withComma)) points++;
    else if (!Number.isNaN(withPoint)) ambiguous ??= cell;
    else if (cell.includes(",")) commas++;
    else dotted++;
  }
  // Alone, "10.100.200.250" could be an address. Beside "1.234", it shows thousands.
  if (ambiguous !== undefined) commas += dotted;
  if (words > numbers) return {};
  if (points === 0 && commas === 0) return { ambiguous };
  return { mark: points >= commas ? "." : ",", ambiguous };
}

/** The mark that more columns vote for, if any do. A tie goes to `usual`. */
function electedMark(
  votes: readonly DecimalVote[],
  usual: DecimalMark,
): DecimalMark | undefined {
  const count = (mark: DecimalMark): number => votes.filter((vote) => vote.mark === mark).length;
  const [points, commas] = [count("."), count(",")];
  if (points === commas) return points === 0 ? undefined : usual;
  return points > commas ? "." : ",";
}

/** A column's name, and some or all of its cells. */
export type Voter = readonly [name: string, cells: readonly string[]];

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

/** How a kind of file usually writes numbers. */
export interface Conventions {
  /** The decimal mark that files of this kind have. Without one, "1.234" is ambiguous. */
  readonly usualMark?: DecimalMark;
  /** Whether "1,234" is thousands when nothing speaks for a decimal comma. */
  readonly groupsByComma?: boolean;
}

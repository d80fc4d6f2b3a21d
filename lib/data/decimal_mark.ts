/** Whether a table's numbers have decimal points or decimal commas. Each column has one vote. */

import { LeaveoutError } from "../common/leaveout_error.ts";
import type { DecimalMark } from "./column.ts";
import { isMissingValue, parseNumber } from "./parse_cell.ts";

/** How a kind of file usually writes numbers. */
export interface Conventions {
  /** The decimal mark that files of this kind have. Without one, "1.234" is ambiguous. */
  readonly usualMark?: DecimalMark;
  /** Whether "1,234" is thousands when nothing speaks for a decimal comma. */
  readonly groupsByComma?: boolean;
}

/** What one column's cells say about the decimal mark. */
export class DecimalVote {
  #points = 0;
  #commas = 0;
  /** Cells such as "10.100.200", which are numbers only if the points separate thousands. */
  #dotted = 0;
  #numbersLessWords = 0;
  #ambiguous?: string;

  constructor(readonly name: string) {}

  add(padded: string): void {
    const cell = padded.trim();
    if (isMissingValue(cell, { name: this.name })) return;
    const [withPoint, withComma] = [parseNumber(cell, "."), parseNumber(cell, ",")];
    this.#numbersLessWords += Number.isNaN(withPoint) && Number.isNaN(withComma) ? -1 : 1;
    if (Object.is(withPoint, withComma)) return;
    if (Number.isNaN(withComma)) this.#points++;
    else if (!Number.isNaN(withPoint)) this.#ambiguous ??= cell;
    else if (cell.includes(",")) this.#commas++;
    else this.#dotted++;
  }

  /** A column votes only if it is mostly numbers, so that a remark among words decides nothing. */
  get mark(): DecimalMark | undefined {
    // Alone, "10.100.200.250" could be an address. Beside "1.234", it shows thousands.
    const commas = this.#commas + (this.#ambiguous === undefined ? 0 : this.#dotted);
    if (this.#numbersLessWords < 0 || this.#points + commas === 0) return undefined;
    return this.#points >= commas ? "." : ",";
  }

  /** A cell such as "1,234", which is a different number under each mark. */
  get ambiguous(): string | undefined {
    return this.#numbersLessWords < 0 ? undefined : this.#ambiguous;
  }
}

/** The mark that more columns vote for, if any do. */
export function electedMark(
  votes: readonly DecimalVote[],
  { usualMark = "," }: Conventions,
): DecimalMark | undefined {
  const count = (mark: DecimalMark): number => votes.filter((vote) => vote.mark === mark).length;
  const [points, commas] = [count("."), count(",")];
  if (points === commas) return points === 0 ? undefined : usualMark;
  return points > commas ? "." : ",";
}

/** The mark once all cells have voted, or an error if it matters and nothing shows it. */
export function finalMark(votes: readonly DecimalVote[], conventions: Conventions): DecimalMark {
  const elected = electedMark(votes, conventions);
  if (elected !== undefined) return elected;
  const { name, ambiguous: cell } = votes.find(({ ambiguous }) =>
    ambiguous !== undefined &&
    !(ambiguous.includes(",") ? conventions.groupsByComma : conventions.usualMark)
  ) ?? {};
  if (cell === undefined) return ".";
  const [own, other] = cell.includes(",") ? [",", "."] : [".", ","];
  throw new LeaveoutError(
    "ambiguous-decimal",
    `Column "${name}" has "${cell}", and nothing in the file shows which number that is. Pass ` +
      `{ decimal: "${own}" } for ${cell.replace(own, ".")}, or { decimal: "${other}" } for ` +
      `${cell.replace(own, "")}.`,
  );
}

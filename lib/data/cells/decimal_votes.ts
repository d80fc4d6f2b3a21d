import { type DecimalMark, isMissingValue } from "../cell_rules.ts";
import { parseNumber } from "./parse_number.ts";

/** What a column's cells say about the decimal mark. */
export interface DecimalVote {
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
export function electedMark(
  votes: readonly DecimalVote[],
  usual: DecimalMark,
): DecimalMark | undefined {
  const count = (mark: DecimalMark): number => votes.filter((vote) => vote.mark === mark).length;
  const [points, commas] = [count("."), count(",")];
  if (points === commas) return points === 0 ? undefined : usual;
  return points > commas ? "." : ",";
}

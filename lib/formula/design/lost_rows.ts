/** The words for the rows that a model cannot use, wherever they were counted. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { advisedNote, type Note } from "../../common/note.ts";
import { counted, withCommas } from "../../common/phrases.ts";

/** The rows lost to one kind of flaw, and how many of them have it in each column. */
export interface Flawed {
  readonly rows: number;
  readonly culprits: readonly { readonly name: string; readonly count: number }[];
}

/** Each lost row counts once, under its first cause. */
export interface Losses {
  readonly total: number;
  /** The rows that `where` excluded, and those of them for which a condition was missing. */
  readonly filtered: number;
  readonly undecided: number;
  readonly missing: Flawed;
  readonly nonFinite: Flawed;
  readonly zeroWeight?: { readonly name: string; readonly rows: number };
}

const NAMES_LISTED = 6;

/** Throws if no row is left, with the `assumed` notes, which may explain why. */
export function lossNotes(
  { total, filtered, undecided, missing, nonFinite, zeroWeight }: Losses,
  assumed: readonly Note[],
): Note[] {
  if (total === 0) throw new LeaveoutError("no-rows", "Cannot fit: the data has no rows.");
  const unanswered = undecided > 0
    ? `, ${withCommas(undecided)} of them because a value in its condition is missing`
    : "";
  const causes: [code: string, rows: number, reason: string][] = [
    ["filtered", filtered, `excluded by where()${unanswered}`],
    ["missing", missing.rows, `with a missing value in ${listed(missing)}`],
    ["non-finite", nonFinite.rows, `with an infinite or undefined value of ${listed(nonFinite)}`],
    ["zero-weight", zeroWeight?.rows ?? 0, `with a weight of zero in "${zeroWeight?.name}"`],
  ];
  const losses = causes.filter(([, rows]) => rows > 0)
    .map(([code, rows, reason]) => ({ code, rows, loss: `${counted(rows, "row")} ${reason}` }));
  if (losses.reduce((left, { rows }) => left - rows, total) > 0) return losses.map(lossNote);
  throw new LeaveoutError(
    "no-rows",
    `No rows are left to fit. The data has ${counted(total, "row")}, less ` +
      `${losses.map(({ loss }) => loss).join(", and ")}. ` +
      assumed.map(({ message }) => `${message} `).join("") +
      "Widen the sample, or leave out the column at fault.",
  );
}

function lossNote({ code, loss }: { code: string; loss: string }): Note {
  const message = `Dropped ${loss}.`;
  if (code !== "filtered") return { code, message };
  // A paper's reader knows no where().
  const caveat = message.replace("excluded by where()", "outside the chosen sample");
  return Object.assign(advisedNote(code, caveat, ""), { message });
}

function listed(flawed: Flawed): string | undefined {
  const culprits = flawed.culprits.filter(({ count }) => count > 0).sort((a, b) =>
    b.count - a.count
  );
  const names = culprits.slice(0, NAMES_LISTED).map(({ name, count }) =>
    culprits.length === 1 ? `"${name}"` : `"${name}" (${withCommas(count)})`
  );
  const others = culprits.length - names.length;
  if (others > 0) names.push(counted(others, "other column"));
  const last = names.pop();
  return names.length === 0 ? last : `${names.join(", ")} or ${last}`;
}

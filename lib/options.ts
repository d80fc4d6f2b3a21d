/** Checks on the options that users pass. */

import { LeaveoutError } from "./leaveout_error.ts";
import { shown, suggestion, withCommas } from "./phrases.ts";

export function badArgument(message: string): LeaveoutError {
  return new LeaveoutError("bad-argument", message);
}

/** Refuses anything but an object with known keys, so that a misspelt option is not ignored. */
export function checkOptions(options: unknown, owner: string, known: readonly string[]): void {
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    throw badArgument(`The options of ${owner} go in an object, but this is ${shown(options)}.`);
  }
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown === undefined) return;
  throw badArgument(`There is no option "${unknown}" for ${owner}. ${suggestion(unknown, known)}`);
}

export function checkWhole(name: string, value: number, least: number, most: number): void {
  if (Number.isInteger(value) && value >= least && value <= most) return;
  throw badArgument(
    `${name} must be a whole number from ${withCommas(least)} to ${withCommas(most)}, but it is ` +
      `${shown(value)}.`,
  );
}

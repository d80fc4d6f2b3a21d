/** Checks on the options that users pass. */

import { badArgument } from "./messages.ts";
import { counted, shown, suggestion, withCommas } from "./phrases.ts";

export function isRecord(value: unknown): value is Readonly<Record<string, unknown>> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Refuses anything but an object with known keys, so that a misspelt option is not ignored. */
export function checkOptions(options: unknown, owner: string, known: readonly string[]): void {
  if (!isRecord(options)) {
    throw badArgument(`The options of ${owner} go in an object, but this is ${shown(options)}.`);
  }
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown === undefined) return;
  throw badArgument(`There is no option "${unknown}" for ${owner}. ${suggestion(unknown, known)}`);
}

/**
 * Makes methods refuse more arguments than they declare, since a notebook checks no types and would
 * ignore them. A parameter with a default is not counted, so declare it optional instead.
 */
export function refuseSurplusArguments(
  target: object,
  mend: string,
  takingAnyNumber: readonly string[] = [],
): void {
  const exempt = ["constructor", "toString", ...takingAnyNumber];
  const members = Object.getOwnPropertyDescriptors(target);
  for (const [name, { value: method }] of Object.entries(members)) {
    if (typeof method !== "function" || exempt.includes(name)) continue;
    const most = method.length;
    const allowed = most === 0 ? "no arguments" : `at most ${counted(most, "argument")}`;
    Reflect.set(target, name, function (this: object, ...values: unknown[]): unknown {
      if (values.slice(most).every((value) => value === undefined)) {
        return method.apply(this, values);
      }
      throw badArgument(`.${name}() takes ${allowed}. ${mend}`);
    });
  }
}

/** Refuses a value unless it `holds`, as in "km must be above zero, but it is -1". */
export function checkValue(holds: boolean, name: string, expected: string, value: unknown): void {
  if (!holds) throw badArgument(`${name} must be ${expected}, but it is ${shown(value)}.`);
}

export function checkWhole(name: string, value: number, least: number, most: number): void {
  const expected = `a whole number from ${withCommas(least)} to ${withCommas(most)}`;
  checkValue(Number.isInteger(value) && value >= least && value <= most, name, expected, value);
}

/** How many random draws to make, and which. */
export interface Repetitions {
  /** The number of draws. */
  reps?: number;
  /** A whole number that fixes the draws, 1 by default. */
  seed?: number;
}

const MOST_REPS = 10_000_000;

export function repetitions(options: Repetitions, usual: number): Required<Repetitions> {
  const { reps = usual, seed = 1 } = options;
  checkWhole("reps", reps, 1, MOST_REPS);
  checkWhole("seed", seed, 0, 2 ** 32 - 1);
  return { reps, seed };
}

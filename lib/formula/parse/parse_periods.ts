import { LIMITS } from "./limits.ts";
import { Scanner } from "./scanner.ts";

/**
 * Parses how far a lag goes: `2`, `1:3` or `c(1, 4)`. Of several it gives the first, and leaves
 * the rest to `forEachLag`.
 */
export function parsePeriods(scanner: Scanner): number {
  const { start } = scanner.next;
  const [values, typed] = scanner.spelled(() => list(scanner));
  if (values.length > LIMITS.range) throw tooMany(scanner);
  if (scanner.ranges?.length === 0 && /[:c]/.test(typed)) {
    scanner.ranges.push({ values, start, end: start + typed.length });
  } else if (values.length > 1) {
    throw scanner.fault(
      "only a regressor or an instrument can have a range of lags, and only one. Give one number.",
      start,
    );
  }
  return values[0];
}

/** Parses a term. With a range in it, that is a term for each lag, named as if it had been typed. */
export function forEachLag<Result>(
  scanner: Scanner,
  parse: (scanner: Scanner) => Result,
): Result[] {
  const from = scanner.next.start;
  scanner.ranges = [];
  const [first, typed] = scanner.spelled(() => parse(scanner));
  const [range] = scanner.ranges;
  scanner.ranges = undefined;
  if (range === undefined) return [first];
  const [before, after] = [typed.slice(0, range.start - from), typed.slice(range.end - from)];
  return range.values.map((value) => parse(new Scanner(before + value + after, scanner.data)));
}

function list(scanner: Scanner): number[] {
  if (!scanner.seesCall("c")) return run(scanner);
  scanner.take();
  scanner.expect("(");
  const values: number[] = [];
  do values.push(...run(scanner)); while (values.length <= LIMITS.range && scanner.accept(","));
  if (values.length <= LIMITS.range) scanner.expect(")");
  return values;
}

function run(scanner: Scanner): number[] {
  const first = whole(scanner);
  const span = scanner.accept(":") ? whole(scanner) - first : 0;
  if (Math.abs(span) >= LIMITS.range) throw tooMany(scanner);
  return Array.from({ length: Math.abs(span) + 1 }, (_, i) => first + Math.sign(span) * i);
}

function whole(scanner: Scanner): number {
  const negative = scanner.accept("-");
  const value = Number(scanner.next.value);
  if (scanner.next.kind !== "number" || !Number.isSafeInteger(value)) {
    throw scanner.fault("a lag is a whole number of periods, as in l(x, 1) or l(x, 1:3).");
  }
  scanner.take();
  return negative ? 0 - value : value;
}

function tooMany(scanner: Scanner): Error {
  return scanner.tooLarge(`has more than ${LIMITS.range} lags in one range. Use fewer.`);
}

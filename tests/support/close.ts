import assert from "node:assert/strict";
import { LeaveoutError } from "../../mod.ts";

/** Among expected values, says that NaN is the right answer. A bare NaN there always fails. */
export const EXPECT_NAN = Symbol("NaN");

class Scaled {
  constructor(value, scale) {
    Object.assign(this, { value, scale });
  }
}

const isList = (value) => typeof value === "object" && value?.[Symbol.iterator] !== undefined;
const flatten = (value) => isList(value) ? Array.from(value).flatMap(flatten) : [value];

/**
 * Numbers, or nested lists of them, agree entry by entry: each to `tolerance` times its own
 * expected size, unless `onScale`, `onCommonScale` or `covariances` gives it a larger scale.
 */
export function assertClose(actual, expected, tolerance, label = "value") {
  assert.ok(tolerance >= 0, `${label}: no tolerance`);
  const [results, entries] = [flatten(actual), flatten(expected)];
  assert.equal(results.length, entries.length, `${label}: lengths differ`);
  entries.forEach((entry, i) => {
    const { value, scale } = entry instanceof Scaled ? entry : { value: entry, scale: 0 };
    if (agrees(results[i], value, scale, tolerance)) return;
    const wanted = value === EXPECT_NAN ? "NaN" : value;
    const hint = Number.isNaN(value) ? " (write EXPECT_NAN if that is meant)" : "";
    assert.fail(`${label}[${i}]: got ${results[i]}, expected ${wanted}${hint}`);
  });
}

function agrees(result, value, scale, tolerance) {
  if (value === EXPECT_NAN) return Number.isNaN(result);
  if (typeof result !== "number" || typeof value !== "number") return false;
  const allowed = tolerance * Math.max(Math.abs(value), scale);
  return result === value || (Number.isFinite(allowed) && Math.abs(result - value) <= allowed);
}

/** Expected values that may be far smaller than `scale`, or zero, and are then judged beside it. */
export const onScale = (expected, scale) =>
  flatten(expected).map((value) => new Scaled(value, scale));

/** Expected values of one kind, such as residuals, judged beside their root mean square. */
export function onCommonScale(expected) {
  const values = flatten(expected);
  const squares = values.reduce((sum, value) => sum + value ** 2, 0);
  return onScale(values, Math.sqrt(squares / values.length));
}

/** The rows of an expected covariance matrix, each entry judged beside its two standard errors. */
export function covariances(rows) {
  const se = rows.map((row, j) => Math.sqrt(Math.abs(row[j])));
  return rows.map((row, j) => row.map((value, k) => onScale(value, se[j] * se[k])));
}

/** For `assert.throws` and `assert.rejects`: a LeaveoutError with this code and message. */
export function refusal(code, pattern = /./) {
  return (error) => {
    assert.ok(error instanceof LeaveoutError, `not a LeaveoutError: ${error?.stack}`);
    assert.equal(error.code, code, error.message);
    assert.match(error.message, pattern);
    return true;
  };
}

import assert from "node:assert/strict";
import { LeaveoutError } from "../../mod.ts";

/** Numbers or arrays agree to a tolerance relative to the greatest expected entry. NaN equals NaN. */
export function assertClose(actual, expected, tolerance, label = "value") {
  const flat = (value) => typeof value === "number" ? [value] : Array.from(value).flatMap(flat);
  const [got, wanted] = [flat(actual), flat(expected)];
  assert.equal(got.length, wanted.length, `${label}: lengths differ`);
  const size = wanted.reduce(
    (most, value) => Number.isFinite(value) ? Math.max(most, Math.abs(value)) : most,
    0,
  );
  wanted.forEach((value, i) =>
    assert.ok(
      Object.is(got[i], value) || Math.abs(got[i] - value) <= tolerance * size,
      `${label}[${i}]: got ${got[i]}, expected ${value}`,
    )
  );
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

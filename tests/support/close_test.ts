import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { assertClose, covariances, EXPECT_NAN, onCommonScale, onScale } from "./close.ts";

const fails = (actual, expected) =>
  assert.throws(() => assertClose(actual, expected, 1e-6), assert.AssertionError);

describe("assertClose", () => {
  it("judges each entry on its own scale", () => {
    assertClose([1e4 + 1e-3, 1.0000001e-9, Infinity], [1e4, 1e-9, Infinity], 1e-6);
    fails([1e4, 2e-9], [1e4, 1e-9]);
    fails([1, 1e-300], [1, 0]);
    fails(1, Infinity);
  });

  it("passes NaN only where the test asks for it, and nothing that is missing", () => {
    assertClose([1, NaN], [1, EXPECT_NAN], 1e-6);
    fails(NaN, NaN);
    fails(NaN, onScale(NaN, 1));
    fails(1, EXPECT_NAN);
    fails(undefined, undefined);
    fails(null, 0);
    fails([1], [1, 1]);
  });

  it("takes the scale that a test gives", () => {
    assertClose(1e-7, onScale(0, 1), 1e-6);
    fails(1e-5, onScale(0, 1));
    assertClose([3, 1e-7], onCommonScale([3, 0]), 1e-6);
    fails([3, 1e-5], onCommonScale([3, 0]));
    const matrix = covariances([[1e4, 0], [0, 1e-4]]);
    assertClose([[1e4, 1e-7], [1e-7, 1e-4]], matrix, 1e-6);
    fails([[1e4, 0], [0, 1e-4 + 1e-7]], matrix);
  });
});

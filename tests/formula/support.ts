import assert from "node:assert/strict";
import { LeaveoutError, lm } from "../../mod.ts";

const LENGTH = 48;

export function column<Cell>(cell: (row: number) => Cell): Cell[] {
  return Array.from({ length: LENGTH }, (_, row) => cell(row));
}

/** Irregular numbers, and three factors that are fully crossed. */
export const data = {
  y: column((row) => Math.sin(row * row + 1)),
  x: column((row) => 2 + Math.cos(3 * row * row)),
  z: column((row) => Math.sin(7 * row * row + 2)),
  f: column((row) => ["b", "a", "c"][row % 3]),
  g: column<string>((row) => row < LENGTH / 2 ? "v" : "u"),
  h: column((row) => row % 6 < 3 ? 10 : 9),
};

type Columns = Record<string, unknown[]>;

export function fitOf(formula: string, extra: Columns = {}) {
  return lm({ ...data, ...extra }, formula).fit();
}

export function termsOf(formula: string, extra: Columns = {}): string[] {
  return [...fitOf(formula, extra).terms];
}

export function assertClose(actual: ArrayLike<number>, expected: ArrayLike<number>): void {
  assert.equal(actual.length, expected.length);
  for (let i = 0; i < actual.length; i++) {
    assert.ok(Math.abs(actual[i] - expected[i]) < 1e-9, `${actual[i]} is not ${expected[i]}`);
  }
}

export function assertRefused(attempt: () => unknown, code: string, message: RegExp): void {
  assert.throws(attempt, (error) => {
    assert.ok(error instanceof LeaveoutError, String(error));
    assert.match(error.message, message);
    assert.equal(error.code, code);
    return true;
  });
}

/** Arithmetic that carries its own derivatives, by the chain rule. */

import type { FUNCTIONS } from "./expression.ts";

/** A value, with its slope in each coefficient that it names. An operation uses up its operands. */
export interface Dual {
  readonly value: number;
  readonly slopes: Map<number, number>;
  /** Whether the slopes are the same everywhere. */
  readonly linear: boolean;
}

type Differentiable = (x: number) => [value: number, derivative: number];

export const UNARY: Record<typeof FUNCTIONS[number], Differentiable> = {
  log: (x) => [Math.log(x), 1 / x],
  exp: (x) => [Math.exp(x), Math.exp(x)],
  sqrt: (x) => [Math.sqrt(x), 0.5 / Math.sqrt(x)],
  abs: (x) => [Math.abs(x), x / Math.abs(x)],
};

export const OPERATIONS: Record<"+" | "-" | "*" | "/" | "^", (a: Dual, b: Dual) => Dual> = {
  "+": (a, b) => chained(a.value + b.value, [a, 1], [b, 1], true),
  "-": (a, b) => chained(a.value - b.value, [a, 1], [b, -1], true),
  "*": (a, b) =>
    chained(a.value * b.value, [a, b.value], [b, a.value], isConstant(a) || isConstant(b)),
  "/": (a, b) =>
    chained(a.value / b.value, [a, 1 / b.value], [b, -a.value / b.value ** 2], isConstant(b)),
  "^": (a, b) => {
    const power = a.value ** b.value, byBase = b.value * a.value ** (b.value - 1);
    return chained(
      power,
      [a, byBase],
      [b, power * Math.log(a.value)],
      isConstant(a) && isConstant(b),
    );
  },
};

export function constant(value: number): Dual {
  return { value, slopes: new Map(), linear: true };
}

export function apply(unary: Differentiable, a: Dual): Dual {
  const [value, derivative] = unary(a.value);
  return chained(value, [a, derivative], [constant(0), 0], isConstant(a));
}

function isConstant({ slopes }: Dual): boolean {
  return slopes.size === 0;
}

/** A result, from each operand and the derivative in it. It is in place, for long sums. */
function chained(
  value: number,
  [a, byA]: [Dual, number],
  [b, byB]: [Dual, number],
  linear: boolean,
): Dual {
  const { slopes } = a;
  if (byA !== 1) { for (const [index, slope] of slopes) slopes.set(index, byA * slope); }
  for (const [index, slope] of b.slopes) slopes.set(index, (slopes.get(index) ?? 0) + byB * slope);
  return { value, slopes, linear: linear && a.linear && b.linear };
}

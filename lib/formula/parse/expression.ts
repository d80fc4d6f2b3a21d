export const FUNCTIONS = ["log", "exp", "sqrt", "abs"] as const;
export const COMPARISONS = ["==", "!=", "<", "<=", ">", ">="] as const;

export type Comparison = typeof COMPARISONS[number];
export type UnaryOperator = typeof FUNCTIONS[number] | "-" | "!";
export type BinaryOperator = Comparison | "+" | "-" | "*" | "/" | "^" | "&" | "|";

/** One more operation on a running result. */
export interface Step {
  readonly operator: BinaryOperator;
  readonly operand: Expression;
}

/** Arithmetic on columns. A long sum is one flat chain, so that depth follows nesting only. */
export type Expression =
  | { readonly kind: "column"; readonly name: string }
  | { readonly kind: "number"; readonly value: number }
  | { readonly kind: "text"; readonly value: string }
  | { readonly kind: "unary"; readonly operator: UnaryOperator; readonly operand: Expression }
  | { readonly kind: "chain"; readonly first: Expression; readonly steps: readonly Step[] }
  | Shift;

/** The unit's value some periods back, or the change since then. A lead goes back less than 0. */
export interface Shift {
  readonly kind: "lag" | "difference";
  readonly operand: Expression;
  readonly back: number;
}

/** The same for two spellings of one expression. JSON alone would write ±Infinity as null. */
export function keyOf(value: Expression | readonly unknown[]): string {
  return JSON.stringify(value, (_, part) => typeof part === "number" ? [String(part)] : part);
}

function operandsOf(expression: Expression): Expression[] {
  if (expression.kind !== "chain") return "operand" in expression ? [expression.operand] : [];
  return [expression.first, ...expression.steps.map((step) => step.operand)];
}

/** The names of the columns that an expression reads. */
export function columnsOf(expression: Expression): string[] {
  if (expression.kind === "column") return [expression.name];
  return operandsOf(expression).flatMap(columnsOf);
}

/** Whether an expression reads other periods' rows, and so needs a panel. */
export function hasShift(expression: Expression): boolean {
  return "back" in expression || operandsOf(expression).some(hasShift);
}

/** Each reading of a column, with the fewest and the most periods that it goes back. */
export function reachOf(expression: Expression): { name: string; least: number; most: number }[] {
  if (expression.kind === "column") return [{ name: expression.name, least: 0, most: 0 }];
  const inner = operandsOf(expression).flatMap(reachOf);
  if (!("back" in expression)) return inner;
  const backs = expression.kind === "lag" ? [expression.back] : [0, expression.back];
  return inner.map(({ name, least, most }) => ({
    name,
    least: least + Math.min(...backs),
    most: most + Math.max(...backs),
  }));
}

import type { Expression } from "./expression.ts";

/** How a variable is made categorical: by `factor()`, or by `i()` with the levels it leaves out. */
export interface Factor {
  readonly references: readonly (number | string)[];
}

/** One value per row: a column, or something computed from columns. */
export interface Variable {
  /** As typed, less any `factor()` or backticks around it. */
  readonly name: string;
  /** The same for two spellings of one variable. */
  readonly key: string;
  readonly expression: Expression;
  readonly factor?: Factor;
}

/** A product of variables, in the order typed. */
export interface Term {
  /** The same for `a:b` and `b:a`. */
  readonly key: string;
  readonly variables: readonly Variable[];
}

export function variableOf(expression: Expression, typed: string, factor?: Factor): Variable {
  const name = expression.kind === "column" ? expression.name : typed;
  return { name, key: JSON.stringify([expression, factor]), expression, factor };
}

export function termOf(factors: readonly Variable[]): Term {
  const distinct = new Map(factors.map((variable) => [variable.key, variable]));
  return { key: [...distinct.keys()].sort().join(), variables: [...distinct.values()] };
}

export function termName(term: Term, joint = ":"): string {
  return term.variables.map((variable) => variable.name).join(joint);
}

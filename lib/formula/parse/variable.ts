import { type Expression, keyOf } from "./expression.ts";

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
  /** Of an absorbed effect: the `year` of `firm[year]`. */
  readonly slopes?: readonly Variable[];
  /** Set for `sunab(cohort, period)`, whose two variables are those and are not multiplied. */
  readonly sunab?: { readonly att: boolean };
}

export function variableOf(expression: Expression, typed: string, factor?: Factor): Variable {
  const name = expression.kind === "column" ? expression.name : typed;
  const meant = expression.kind === "lag" && expression.back === 0
    ? expression.operand
    : expression;
  return { name, key: keyOf([meant, factor]), expression, factor };
}

export function termOf(factors: readonly Variable[]): Term {
  const distinct = new Map(factors.map((variable) => [variable.key, variable]));
  return { key: [...distinct.keys()].sort().join(), variables: [...distinct.values()] };
}

export function termName(term: Term, joint = ":"): string {
  const names = term.variables.map((variable) => variable.name);
  return term.sunab ? `sunab(${names.join(", ")})` : names.join(joint);
}

/** The first of each set of terms or variables that are the same. */
export function firstOfEach<Item extends Term | Variable>(items: readonly Item[]): Item[] {
  const distinct = new Map<string, Item>();
  for (const item of items) if (!distinct.has(item.key)) distinct.set(item.key, item);
  return [...distinct.values()];
}

/** The variables of some terms, each once. */
export function variablesOf(terms: readonly Term[]): Variable[] {
  return firstOfEach(terms.flatMap((term) => term.variables));
}

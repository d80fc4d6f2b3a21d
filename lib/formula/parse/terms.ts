/** What a formula is parsed into: expressions, the variables that they make, and terms. */

export const FUNCTIONS = ["log", "exp", "sqrt", "abs", "log1p", "asinh"] as const;
export const COMPARISONS = ["==", "!=", "<", "<=", ">", ">="] as const;

export type UnaryOperator = typeof FUNCTIONS[number] | "is.na" | "-" | "!";
type Arithmetic = "+" | "-" | "*" | "/" | "^" | "pmin" | "pmax";
export type BinaryOperator = Arithmetic | typeof COMPARISONS[number] | "&" | "|";

/** A value typed in a formula. */
export type Literal = number | string | boolean;

/** One more operation on a running result. */
export type ChainStep = { readonly operator: BinaryOperator; readonly operand: Expression };

/** Arithmetic on columns. A long sum is one flat chain, so that depth follows nesting only. */
export type Expression =
  | { readonly kind: "column"; readonly name: string }
  | { readonly kind: "number"; readonly value: number }
  | { readonly kind: "text"; readonly value: string }
  | { readonly kind: "unary"; readonly operator: UnaryOperator; readonly operand: Expression }
  | { readonly kind: "chain"; readonly first: Expression; readonly steps: readonly ChainStep[] }
  | { readonly kind: "in"; readonly operand: Expression; readonly values: readonly Literal[] }
  | { readonly kind: "window"; readonly operand: Expression; readonly window: PeriodWindow }
  // The unit's value some periods back, or the change since then. A lead goes back less than 0.
  | { readonly kind: "lag" | "difference"; readonly operand: Expression; readonly back: number };

/** Finite periods past an end count as that end, except for those that are named as references. */
export interface PeriodWindow {
  readonly ends: readonly [first: number, last: number];
  readonly except: readonly number[];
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
  return reachOf(expression).map(({ name }) => name);
}

/** Whether an expression reads other periods' rows, and so needs a panel. */
export function hasShift(expression: Expression): boolean {
  return "back" in expression || operandsOf(expression).some(hasShift);
}

/**
 * Whether an expression has `is.na` or `%in%`, which have an answer for a missing value. Its `&` and
 * `|` then follow R, where one operand can settle the result though the other is missing.
 */
export function allowsMissing(expression: Expression): boolean {
  const isTest = expression.kind === "in" ||
    (expression.kind === "unary" && expression.operator === "is.na");
  return isTest || operandsOf(expression).some(allowsMissing);
}

/** Each reading of a column, with the fewest and the most periods that it goes back. */
export function reachOf(expression: Expression): { name: string; least: number; most: number }[] {
  if (expression.kind === "column") return [{ name: expression.name, least: 0, most: 0 }];
  const inner = operandsOf(expression).flatMap(reachOf);
  if (!("back" in expression)) return inner;
  const backs = expression.kind === "lag" ? [expression.back] : [0, expression.back];
  const fewest = Math.min(...backs), furthest = Math.max(...backs);
  return inner.map((own) => ({ ...own, least: own.least + fewest, most: own.most + furthest }));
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

/** Set by `factor()`, or by `i()` with the levels that it leaves out. */
type Factor = { readonly references: readonly Literal[] };

/** A product of variables, in the order typed. */
export interface FormulaTerm {
  /** The same for `a:b` and `b:a`. */
  readonly key: string;
  readonly variables: readonly Variable[];
  /** Of an absorbed effect: the `year` of `firm[year]`. */
  readonly slopes?: readonly Variable[];
  /** Set for `sunab(cohort, time)`, whose two variables are those and are not multiplied. */
  readonly sunab?: { readonly att: boolean; readonly window?: PeriodWindow };
}

export function variableOf(expression: Expression, typed: string, factor?: Factor): Variable {
  const name = expression.kind === "column" ? expression.name : typed;
  const meant = expression.kind === "lag" && expression.back === 0
    ? expression.operand
    : expression;
  return { name, key: keyOf([meant, factor]), expression, factor };
}

export function termOf(factors: readonly Variable[]): FormulaTerm {
  const distinct = new Map(factors.map((variable) => [variable.key, variable]));
  return { key: [...distinct.keys()].sort().join(), variables: [...distinct.values()] };
}

export function termName(term: FormulaTerm, joint = ":"): string {
  const names = term.variables.map((variable) => variable.name);
  return term.sunab ? `sunab(${names.join(", ")})` : names.join(joint);
}

/** The first of each set of terms or variables that are the same. */
export function firstOfEach<Item extends FormulaTerm | Variable>(items: readonly Item[]): Item[] {
  return Array.from(Map.groupBy(items, ({ key }) => key).values(), ([first]) => first);
}

/** The variables of some terms, each once. */
export function variablesOf(terms: readonly FormulaTerm[]): Variable[] {
  return firstOfEach(terms.flatMap((term) => term.variables));
}

/** The columns that some variables read, each as a variable. */
export function sourcesOf(variables: readonly Variable[]): Variable[] {
  const names = new Set(variables.flatMap(({ expression }) => columnsOf(expression)));
  return Array.from(names, columnVariable);
}

export function columnVariable(name: string): Variable {
  return variableOf({ kind: "column", name }, name);
}

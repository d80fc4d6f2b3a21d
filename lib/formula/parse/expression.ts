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
  | { readonly kind: "chain"; readonly first: Expression; readonly steps: readonly Step[] };

/** The names of the columns that an expression reads. */
export function columnsOf(expression: Expression): string[] {
  switch (expression.kind) {
    case "column":
      return [expression.name];
    case "unary":
      return columnsOf(expression.operand);
    case "chain":
      return [expression.first, ...expression.steps.map((step) => step.operand)].flatMap(columnsOf);
    default:
      return [];
  }
}

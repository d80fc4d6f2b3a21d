import { evaluateExpression } from "./evaluate_expression.ts";
import { indexNumbers } from "./index_numbers.ts";
import { recoder, usedLevels } from "./levels.ts";
import type { Grouping } from "./model_frame.ts";
import type { Term, Variable } from "../parse/variable.ts";
import type { VariableStore } from "./variable_store.ts";

/** The groups of rows that agree on every variable of a term. */
export function groupingOf(term: Term, store: VariableStore): Grouping {
  return term.variables.map((variable) => single(variable, store)).reduce(combined);
}

function single(variable: Variable, store: VariableStore): Grouping {
  const levels = store.levels(variable);
  let recode: ReturnType<typeof recoder> | undefined;
  return {
    name: variable.name,
    codes: levels.codes,
    count: levels.count,
    label: levels.label,
    codesIn(other) {
      recode ??= recoder(levels, usedLevels(levels));
      return recode(evaluateExpression(variable.expression, other));
    },
  };
}

function combined(first: Grouping, second: Grouping): Grouping {
  const width = second.count;
  const index = indexNumbers(pairNumbers(first.codes, second.codes, width));
  let known: Map<number, number> | undefined;
  return {
    name: `${first.name}^${second.name}`,
    codes: index.codes,
    count: index.count,
    label(code) {
      const pair = index.value(code);
      return `${first.label(Math.floor(pair / width))}^${second.label(pair % width)}`;
    },
    codesIn(other) {
      const codes = known ??= new Map(usedLevels(index).map((code) => [index.value(code), code]));
      const pairs = pairNumbers(first.codesIn(other), second.codesIn(other), width);
      return Int32Array.from(pairs, (pair) => codes.get(pair) ?? -1);
    },
  };
}

/** One number for each pair of codes. It is exact, as neither count exceeds the number of rows. */
function pairNumbers(first: Int32Array, second: Int32Array, width: number): Float64Array {
  const pairs = new Float64Array(first.length);
  for (let i = 0; i < pairs.length; i++) {
    pairs[i] = first[i] < 0 || second[i] < 0 ? NaN : first[i] * width + second[i];
  }
  return pairs;
}

import { indexNumbers } from "./index_numbers.ts";
import { recoder, usedLevels } from "./levels.ts";
import type { Grouping } from "./model_frame.ts";
import type { Refusal } from "./numbers_of.ts";
import type { Term, Variable } from "../parse/variable.ts";
import type { VariableStore } from "./variable_store.ts";

const TEXT_SLOPE: Refusal = {
  code: "text-in-arithmetic",
  purpose: "absorb a slope in",
  mend: "A slope is a number. For a level for each pair, write a^b.",
};

/** The groups of rows that agree on every variable of a term. */
export function groupingOf(term: Term, store: VariableStore): Grouping {
  return term.variables.map((variable) => single(variable, store)).reduce(combined);
}

/** An effect's grouping, with the slopes that it absorbs. */
export function withSlopes(
  grouping: Grouping,
  { slopes = [] }: Term,
  store: VariableStore,
): Grouping {
  if (slopes.length === 0) return grouping;
  return {
    ...grouping,
    slopes: slopes.map((slope) => ({
      name: slope.name,
      values: store.numbers(slope, TEXT_SLOPE),
      valuesIn: (other) => store.over(other).numbers(slope, TEXT_SLOPE),
    })),
  };
}

function single(variable: Variable, store: VariableStore): Grouping {
  const levels = store.levels(variable);
  let recode: ReturnType<typeof recoder> | undefined;
  return {
    name: variable.name,
    codes: levels.codes,
    count: levels.count,
    label: levels.label,
    slopes: [],
    codesIn(other) {
      recode ??= recoder(levels, usedLevels(levels));
      return recode(store.over(other).column(variable));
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
    slopes: [],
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

import type { Dataset } from "../../data/column.ts";
import { LeaveoutError } from "../../common/leaveout_error.ts";
import { INTERCEPT, shown, suggestion } from "../../common/phrases.ts";
import { checkDesignSize } from "./check_design_size.ts";
import { codeTerms } from "./code_terms.ts";
import { designColumn } from "./design_column.ts";
import { type Levels, recoder, usedLevels } from "./levels.ts";
import type { Design, DesignColumn } from "./model_frame.ts";
import { numbersOf, type Refusal } from "./numbers_of.ts";
import type { ParsedModel } from "../parse/parse_specification.ts";
import type { Variable } from "../parse/variable.ts";
import { VariableStore } from "./variable_store.ts";

/** A variable in one design column: its number, or the dummy of one level. */
interface Piece {
  readonly variable: Variable;
  readonly level?: number;
}

/** A design column, apart from any data. */
interface Recipe {
  readonly name: string;
  readonly reported: boolean;
  readonly pieces: readonly Piece[];
}

export const TEXT_REGRESSOR: Refusal = {
  code: "text-in-arithmetic",
  purpose: "regress on",
  mend: "It was numeric when the model was fitted.",
};

/** Codes a model's terms by the levels that the sample has. */
export function buildDesign(
  model: ParsedModel,
  store: VariableStore,
  outcome: DesignColumn,
  sample: Int32Array,
): Design {
  const absorbs = model.effects.length > 0;
  const intercept = model.intercept && !absorbs;
  const isCategorical = onceEach((variable) => store.isCategorical(variable));
  const sampled = onceEach((variable) => usedLevels(store.levels(variable), sample));
  const offered = onceEach((variable) =>
    withoutReferences(variable, store.levels(variable), sampled(variable))
  );
  const sorted = onceEach((variable) => inOrder(store.levels(variable), offered(variable)));

  const contrasted = codeTerms(model.terms, intercept || absorbs, isCategorical);
  // A lone level keeps its column, so that it is dropped by name as collinear.
  const skipped = (variable: Variable, termIndex: number): number =>
    Number(contrasted[termIndex].has(variable) && offered(variable).length > 1);

  const sizes = model.terms.map((term, index) => ({
    term,
    absorbable: term.variables.every(isCategorical),
    columns: term.variables.filter(isCategorical)
      .reduce(
        (count, variable) => count * (offered(variable).length - skipped(variable, index)),
        1,
      ),
  }));
  checkDesignSize(sizes, intercept, sample.length);

  const pieceName = ({ variable, level }: Piece): string =>
    level === undefined
      ? variable.name
      : `${variable.name}::${store.levels(variable).label(level)}`;
  const recipes = model.terms.flatMap(({ variables, reported }, index) =>
    combinations(
      variables.map((variable): Piece[] =>
        isCategorical(variable)
          ? sorted(variable).slice(skipped(variable, index)).map((level) => ({ variable, level }))
          : [{ variable }]
      ),
    ).map((pieces): Recipe => ({ name: pieces.map(pieceName).join(":"), reported, pieces }))
  );
  if (intercept) recipes.unshift({ name: INTERCEPT, reported: true, pieces: [] });
  const plan = uniquelyNamed(recipes.sort((a, b) => Number(b.reported) - Number(a.reported)));

  const recode = onceEach((variable) => recoder(store.levels(variable), sampled(variable)));
  const references = model.terms.flatMap(({ variables }) => variables)
    .filter(({ factor }) => factor?.references.length)
    .flatMap((variable) =>
      sampled(variable).filter((level) => !offered(variable).includes(level)).map((level) =>
        pieceName({ variable, level })
      )
    );
  return {
    outcome,
    intercept,
    references,
    columns: columnsFrom(plan, store, (variable) => store.levels(variable).codes),
    columnsIn(other: Dataset) {
      const others = new VariableStore(other);
      return columnsFrom(plan, others, (variable) => recode(variable)(others.column(variable)));
    },
  };
}

function onceEach<Result>(make: (variable: Variable) => Result): (variable: Variable) => Result {
  const made = new Map<string, Result>();
  return (variable) => {
    const result = made.get(variable.key) ?? make(variable);
    made.set(variable.key, result);
    return result;
  };
}

function inOrder(levels: Levels, codes: readonly number[]): number[] {
  return codes.toSorted((a, b) => levels.value(a) < levels.value(b) ? -1 : 1);
}

function withoutReferences(variable: Variable, levels: Levels, codes: number[]): number[] {
  const omitted = new Set<number>();
  for (const reference of variable.factor?.references ?? []) {
    const text = String(reference);
    const code = codes.find((code) => levels.value(code) === reference) ??
      codes.find((code) => levels.label(code) === text);
    if (code === undefined) {
      const labels = inOrder(levels, codes).map((code) => levels.label(code));
      throw new LeaveoutError(
        "unknown-level",
        `Cannot use ${shown(reference)} as the reference of "${variable.name}": ` +
          `no row of the sample has it. ${suggestion(text, labels)}`,
      );
    }
    omitted.add(code);
  }
  if (omitted.size > 0 && omitted.size === codes.length) {
    throw new LeaveoutError(
      "one-level",
      `"${variable.name}" has no level in the sample besides its reference. ` +
        "Remove the term, or widen the sample.",
    );
  }
  return codes.filter((code) => !omitted.has(code));
}

/** Every way to take one item from each list, the first list varying fastest, as in R. */
function combinations<Item>(lists: readonly Item[][]): Item[][] {
  const count = lists.reduce((product, list) => product * list.length, 1);
  return Array.from({ length: count }, (_, rest) =>
    lists.map((list) => {
      const item = list[rest % list.length];
      rest = Math.floor(rest / list.length);
      return item;
    }));
}

/** Results are keyed by name, so a repeated one becomes "name (2)". */
function uniquelyNamed(recipes: readonly Recipe[]): Recipe[] {
  const taken = new Set(recipes.map((recipe) => recipe.name));
  const copies = new Map<string, number>();
  return recipes.map((recipe) => {
    let copy = (copies.get(recipe.name) ?? 0) + 1;
    while (copy > 1 && taken.has(`${recipe.name} (${copy})`)) copy++;
    copies.set(recipe.name, copy);
    return copy === 1 ? recipe : { ...recipe, name: `${recipe.name} (${copy})` };
  });
}

function columnsFrom(
  plan: readonly Recipe[],
  store: VariableStore,
  findCodes: (variable: Variable) => Int32Array,
): DesignColumn[] {
  const codes = onceEach(findCodes);
  const numbers = onceEach((variable) =>
    numbersOf(store.column(variable), variable.name, TEXT_REGRESSOR)
  );
  return plan.map(({ name, reported, pieces }) =>
    designColumn(
      name,
      reported,
      pieces.filter(({ level }) => level === undefined).map(({ variable }) => numbers(variable)),
      pieces.flatMap(({ variable, level }) =>
        level === undefined ? [] : { codes: codes(variable), level }
      ),
    )
  );
}

import { INTERCEPT, withCommas } from "../../../common/phrases.ts";
import { withoutLevels } from "../../formats/term_names.ts";
import { type ComparedModel, type ComparisonStyle, type Fact, yesOrNo } from "./compared_model.ts";
import { coveredByEffects } from "./effect_facts.ts";

export const CONTROLS = "Controls";
/** A set of controls whose names take more room than this is numbered, and listed in the legend. */
const LONGEST_HEADING = 32;
const MOST_LISTED = 20;

/** The controls that some columns make: a factor is one, and `a:b` is `b:a`. */
function controlsOf(columns: Iterable<string>): Map<string, string> {
  const names = Array.from(columns, withoutLevels).filter((name) => name !== INTERCEPT);
  return new Map(names.map((name) => [name.split(":").sort().join(":"), name]));
}

/** One row where the models have the same controls or none, and else a row for each set. */
export function controlFacts(
  models: readonly ComparedModel[],
  { label, hasControls }: ComparisonStyle,
): { facts: Fact[]; legend: string[] } {
  const covered = coveredByEffects(models);
  const hidden = models.map(({ controls }) => controlsOf(controls.filter((c) => !covered(c))));
  const all = new Map(hidden.flatMap((own) => [...own]));
  if (hidden.every(({ size }) => size === 0 || size === all.size)) {
    const worthSaying = all.size > 0 && (hasControls || hidden.some(({ size }) => size === 0));
    const fact: Fact = [CONTROLS, ...hidden.map(({ size }) => yesOrNo(size > 0))];
    return { facts: worthSaying ? [fact] : [], legend: [] };
  }

  const fitted = models.map(({ controls, estimates }) =>
    controlsOf([...controls, ...estimates.keys()])
  );
  const byLabel = Map.groupBy(all.keys(), (key) => label(all.get(key)!));
  const rows = Array.from(byLabel, ([name, keys]) => ({
    name,
    cells: cellsFor(fitted.map((own) => keys.filter((key) => own.has(key)))),
    renamed: name !== all.get(keys[0]),
  }));
  // Controls that enter the same models share a row, unless the user has named them.
  const sets = Map.groupBy(rows, (row) => row.renamed ? row : row.cells.join());
  const legend: string[] = [];
  const facts = Array.from(sets.values(), (set): Fact => {
    const names = set.map(({ name }) => name), [{ cells, renamed }] = set;
    if (renamed || listed(names).length <= LONGEST_HEADING) return [listed(names), ...cells];
    const heading = `Control set ${legend.length + 1}`;
    legend.push(`${heading}: ${listed(names)}.`);
    return [heading, ...cells];
  });
  return { facts, legend };
}

/** Of controls under one name, a model has some where another has those and more. */
function cellsFor(held: readonly string[][]): string[] {
  return held.map((own) => {
    const isPart = held.some((other) =>
      other.length > own.length && own.every((key) => other.includes(key))
    );
    return own.length > 0 && isPart ? "Some" : yesOrNo(own.length > 0);
  });
}

function listed(names: readonly string[]): string {
  const more = names.length - MOST_LISTED;
  return names.slice(0, MOST_LISTED).join(", ") + (more > 0 ? ` and ${withCommas(more)} more` : "");
}

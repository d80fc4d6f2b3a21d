import { levelsIn } from "../../formats/term_names.ts";
import { type ComparedModel, type Fact, yesOrNo } from "./compared_model.ts";

/** An absorbed effect: `region^year` has two groups, and `firm[year]` one group and a slope. */
interface Effect {
  readonly groups: readonly string[];
  readonly slopes: readonly string[];
}

function effectNamed(name: string): Effect {
  const [, groups, slopes] = /^(.*?)(?:\[(.*)\])?$/s.exec(name)!;
  return { groups: groups.split(/\^(?![^(]*\))/), slopes: slopes?.split(/, */) ?? [] };
}

/** Whether absorbing one effect absorbs the other too. */
function spans(finer: Effect, coarser: Effect): boolean {
  return coarser.groups.every((group) => finer.groups.includes(group)) &&
    coarser.slopes.every((slope) => finer.slopes.includes(slope));
}

/** The effect of which a column is one dummy, if it is no more than that. */
function effectOfDummy(column: string): Effect | undefined {
  const levels = levelsIn(column);
  const dummy = levels.map(({ variable, level }) => `${variable}::${level}`).join(":");
  if (dummy === column) return { groups: levels.map(({ variable }) => variable), slopes: [] };
}

const same = (a: Effect, b: Effect): boolean => spans(a, b) && spans(b, a);

function absorbedIn(models: readonly ComparedModel[]): string[] {
  return [...new Set(models.flatMap(({ effects }) => effects.map(({ name }) => name)))];
}

/** Tells the dummies for which a row of effects already speaks. */
export function coveredByEffects(models: readonly ComparedModel[]): (column: string) => boolean {
  const absorbed = absorbedIn(models).map(effectNamed);
  return (column) => {
    const dummy = effectOfDummy(column);
    return dummy !== undefined && absorbed.some((effect) => same(effect, dummy));
  };
}

/** A row for each effect that some model absorbs. Another may have it as dummies, or within one. */
export function effectFacts(
  models: readonly ComparedModel[],
  label: (name: string) => string,
): Fact[] {
  const held = models.map(({ effects, controls, estimates }) => [
    ...effects.map(({ name }) => effectNamed(name)),
    ...[...controls, ...estimates.keys()].flatMap((column) => effectOfDummy(column) ?? []),
  ]);
  const names = absorbedIn(models);
  // `a^b` and `b^a` are one effect, under the spelling that was renamed or else came first.
  const heading = (name: string): string => {
    const spellings = names.filter((other) => same(effectNamed(other), effectNamed(name)));
    return label(spellings.find((other) => label(other) !== other) ?? spellings[0]);
  };
  return Array.from(Map.groupBy(names, heading), ([heading, alike]) => {
    const has = (own: Effect[], relation: typeof spans): boolean =>
      alike.map(effectNamed).some((effect) => own.some((mine) => relation(mine, effect)));
    const cells = held.map((own) =>
      has(own, spans) && !has(own, same) ? "Implied" : yesOrNo(has(own, same))
    );
    return [`${heading} effects`, ...cells];
  });
}

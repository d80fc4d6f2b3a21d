/** The absorbed effects' estimates, with what they are measured from. */

import type { Note } from "../../common/messages.ts";
import { counted, namesOf, quotedList } from "../../common/phrases.ts";
import type { Dataset } from "../../data/column.ts";
import { LazyDataset } from "../../data/dataset.ts";
import { Reading } from "../../data/files/reading.ts";
import { columnFromTypedValues } from "../../data/from_values.ts";
import { sum } from "../../numeric/vectors.ts";
import { ownRank } from "../../projection/effects/effect.ts";
import type { FittedEffect, Reference } from "../../projection/least_squares/fitted_effects.ts";
import { coefficientsByEffect, normalize } from "../../projection/least_squares/fitted_effects.ts";
import type { Projection } from "../../projection/projection.ts";
import type { InMemory } from "../estimation/findings.ts";

interface NamedEffect extends FittedEffect {
  readonly name: string;
  readonly labels: readonly string[];
}

/** For each effect by name, a row for each level, with its `effect` and a column for each slope. */
export function effectLevels({ frame, model }: InMemory): Record<string, Reading> {
  const { projection } = model, { sample } = projection;
  const all = coefficientsByEffect(sample, model.levels.slice()).map((coefficients, e) => {
    const { name, label } = frame.effects[e], effect = sample.effects[e];
    const labels = new Array<string>(effect.weights.length);
    effect.numbers.forEach((level, code) => level >= 0 && (labels[level] = label(code)));
    return { name, labels, effect, order: labelOrder(labels), coefficients };
  });
  const references = normalize(all), shared = [...openNotes(projection, references)];
  return Object.fromEntries(all.map((effect, e) => {
    const own = references.filter(({ effect, partner }) => effect === e || partner === e)
      .map((reference) => referenceNote(all, reference));
    const notes = [...own, ...ownNotes(effect, all.length === 1), ...shared];
    return [effect.name, new Reading(datasetOf(effect), {}, notes)];
  }));
}

function labelOrder(labels: readonly string[]): number[] {
  const numbers = labels.map(Number), levels = [...labels.keys()];
  if (numbers.every(Number.isFinite)) return levels.sort((a, b) => numbers[a] - numbers[b]);
  const { compare } = new Intl.Collator("en", { numeric: true });
  return levels.sort((a, b) => compare(labels[a], labels[b]));
}

function datasetOf({ effect, labels, order, coefficients }: NamedEffect): Dataset {
  // Levels are numbers only if that changes no label.
  const areNumbers = labels.every((label) => Number.isFinite(+label) && String(+label) === label);
  const levels = order.map((level) => areNumbers ? +labels[level] : labels[level]);
  const fixed = ["level", "effect"];
  const slopes = effect.slopes.map(({ name }) => fixed.includes(name) ? `${name} (slope)` : name);
  const names = [...fixed, ...slopes];
  return new LazyDataset(names, order.length, (name) => {
    const first = (names.indexOf(name) - 1) * order.length;
    const values = name === "level" ? levels : order.map((level) => coefficients[first + level]);
    return columnFromTypedValues(values, name);
  });
}

function referenceNote(all: readonly NamedEffect[], reference: Reference): Note {
  const { name, labels, effect } = all[reference.effect], { slope, levels } = reference;
  const partner = all[reference.partner].name;
  const chosen = quotedList(levels.map((level) => labels[level]));
  const [what, held] = slope === undefined
    ? [`The effect of "${name}"`, "constant"]
    : [`The slope of "${name}" in "${effect.slopes[slope].name}"`, "common slope"];
  if (levels.length === 1) {
    const message = `${what} is set to 0 for ${chosen}, and "${partner}" carries the ${held}.`;
    return { code: "normalization", message };
  }
  const message = `${what} is set to 0 for ${chosen}: one level in each of ` +
    `${counted(levels.length, "set")} that no row connects. "${partner}" carries each set's ` +
    `${held}, and differences between the sets are not identified.`;
  return { code: "disconnected-effects", message };
}

/** What one effect's table needs to say of itself. */
function* ownNotes({ name, labels, order, effect }: NamedEffect, alone: boolean): Generator<Note> {
  const slopes = namesOf(effect.slopes), code = "normalization";
  if (alone) yield { code, message: `The effect of "${name}" carries the constant.` };
  if (slopes.length > 0) {
    const where = `${quotedList(slopes)} ${slopes.length === 1 ? "is" : "are"} 0`;
    yield { code, message: `Each effect is the level's value where ${where}.` };
  }
  for (const [j, { name, own }] of effect.slopes.entries()) {
    const flat = order.filter((level) => own[level] === 0).map((level) => labels[level]);
    const message =
      `The slope in "${name}" is not identified, and is set to 0, where that variable ` +
      `is constant${j > 0 ? " or collinear with earlier ones" : ""}: ${quotedList(flat)}.`;
    if (flat.length > 0) yield { code: "unidentified-effects", message };
  }
}

/** What the references leave open, which every table says. */
function* openNotes(projection: Projection, references: readonly Reference[]): Generator<Note> {
  const { sample, ranks, columns, factorization } = projection, code = "unidentified-effects";
  const fixed = sum(references.map(({ levels }) => levels.length));
  const free = sum(sample.effects.map(ownRank)) - fixed - ranks.nested - ranks.crossed;
  if (free > 0 || !ranks.exact) {
    const overlap = ranks.exact
      ? `overlap in ${counted(free, "more way")}`
      : "may overlap in more ways";
    const message =
      `The effects ${overlap}, so these values are one solution of many. Their sum is ` +
      "identified for each row used, but a difference between levels may not be.";
    yield { code, message };
  }
  const message = "Columns dropped as collinear count as 0, so the effects may include theirs.";
  if (factorization.kept.length < columns.length) yield { code, message };
}

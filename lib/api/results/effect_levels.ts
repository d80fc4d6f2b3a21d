/** The absorbed effects' estimates, with what they are measured from. */

import type { Note } from "../../common/note.ts";
import { counted, quotedList } from "../../common/phrases.ts";
import type { Dataset } from "../../data/column.ts";
import { columnFromTypedValues } from "../../data/from_values.ts";
import { Reading } from "../../data/files/reading.ts";
import { LazyDataset } from "../../data/dataset.ts";
import type { Grouping } from "../../formula/design/model_frame.ts";
import {
  type FittedEffect,
  normalize,
  type Reference,
} from "../../projection/effects/normalize.ts";
import { ownRank } from "../../projection/effects/effect.ts";
import { coefficientsByEffect } from "../../projection/least_squares/effect_predictor.ts";
import type { Projection } from "../../projection/projection.ts";
import type { SampleEffect } from "../../projection/sample/sample.ts";
import type { InMemory } from "../estimation/findings.ts";

interface NamedEffect extends FittedEffect {
  readonly name: string;
  readonly labels: readonly string[];
}

function named(
  { name, label }: Grouping,
  effect: SampleEffect,
  coefficients: Float64Array,
): NamedEffect {
  const labels = new Array<string>(effect.weights.length);
  effect.numbers.forEach((level, code) => level >= 0 && (labels[level] = label(code)));
  const numbers = labels.map(Number), { compare } = new Intl.Collator("en", { numeric: true });
  const order = [...labels.keys()].sort(
    numbers.every(Number.isFinite)
      ? (a, b) => numbers[a] - numbers[b]
      : (a, b) => compare(labels[a], labels[b]),
  );
  return { name, labels, effect, order, coefficients };
}

/** Levels are numbers only if that changes no label. */
function levelValues({ labels, order }: NamedEffect): string[] | number[] {
  const sorted = order.map((level) => labels[level]), numbers = sorted.map(Number);
  return numbers.every((value, i) => Number.isFinite(value) && String(value) === sorted[i])
    ? numbers
    : sorted;
}

function datasetOf(fitted: NamedEffect): Dataset {
  const { effect, order, coefficients } = fitted, fixed = ["level", "effect"];
  const slopes = effect.slopes.map(({ name }) => fixed.includes(name) ? `${name} (slope)` : name);
  const names = [...fixed, ...slopes];
  return new LazyDataset(names, order.length, (name) => {
    const first = (names.indexOf(name) - 1) * order.length;
    const values = name === "level"
      ? levelValues(fitted)
      : order.map((level) => coefficients[first + level]);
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
  return {
    code: "disconnected-effects",
    message: `${what} is set to 0 for ${chosen}: one level in each of ` +
      `${counted(levels.length, "set")} that no row connects. "${partner}" carries each set's ` +
      `${held}, and differences between the sets are not identified.`,
  };
}

/** What one effect's table needs to say of itself. */
function ownNotes(
  { name, labels, order, effect: { slopes } }: NamedEffect,
  alone: boolean,
): Note[] {
  const sentences = [
    alone && `The effect of "${name}" carries the constant.`,
    slopes.length > 0 &&
    `Each effect is the level's value where ${quotedList(slopes.map(({ name }) => name))} ` +
      `${slopes.length === 1 ? "is" : "are"} 0.`,
  ];
  return [
    ...sentences.flatMap((message) => message ? { code: "normalization", message } : []),
    ...slopes.flatMap(({ name, own }, j) => {
      const flat = order.filter((level) => own[level] === 0).map((level) => labels[level]);
      const message = `The slope in "${name}" is not identified, and is set to 0, where that ` +
        `variable is constant${j > 0 ? " or collinear with earlier ones" : ""}: ${
          quotedList(flat)
        }.`;
      return flat.length > 0 ? { code: "unidentified-effects", message } : [];
    }),
  ];
}

/** What the references leave open. */
function sharedNotes(
  { ranks, columns, factorization: { kept } }: Projection,
  all: readonly NamedEffect[],
  references: readonly Reference[],
): Note[] {
  const free = all.reduce((sum, { effect }) => sum + ownRank(effect), 0) -
    references.reduce((sum, { levels }) => sum + levels.length, 0) - ranks.nested - ranks.crossed;
  const overlap = ranks.exact
    ? `overlap in ${counted(free, "more way")}`
    : "may overlap in more ways";
  const sentences = [
    (free > 0 || !ranks.exact) &&
    `The effects ${overlap}, so these values are one solution of many. Their sum is identified ` +
      "for each row used, but a difference between levels may not be.",
    kept.length < columns.length &&
    "Columns dropped as collinear count as 0, so the effects may include theirs.",
  ];
  return sentences.flatMap((message) => message ? { code: "unidentified-effects", message } : []);
}

/** For each effect by name, a row for each level, with its `effect` and a column for each slope. */
export function effectLevels({ frame, model }: InMemory): Record<string, Reading> {
  const { projection } = model, { sample } = projection;
  const all = coefficientsByEffect(sample, model.levels.slice())
    .map((coefficients, e) => named(frame.effects[e], sample.effects[e], coefficients));
  const references = normalize(all), shared = sharedNotes(projection, all, references);
  return Object.fromEntries(all.map((effect, e) => {
    const own = references.filter(({ effect, partner }) => effect === e || partner === e);
    const notes = [
      ...own.map((reference) => referenceNote(all, reference)),
      ...ownNotes(effect, all.length === 1),
      ...shared,
    ];
    return [effect.name, new Reading(datasetOf(effect), {}, notes)];
  }));
}

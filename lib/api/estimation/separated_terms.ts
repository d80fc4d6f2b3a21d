/** What becomes of the terms that only separated rows could identify. */

import type { Note } from "../../common/note.ts";
import { counted, quotedList } from "../../common/phrases.ts";
import type { Dataset } from "../../data/column.ts";
import type { Design, DesignColumn } from "../../formula/design/model_frame.ts";
import { valuesOf } from "../../models/ols.ts";
import { addScaled } from "../../numeric/matrix/vectors.ts";
import { sumOfEffects } from "../../projection/least_squares/effect_predictor.ts";
import { project } from "../../projection/projection.ts";
import { collinearNotes } from "./column_fates.ts";
import type { Findings, InMemory } from "./findings.ts";
import { effectsIn, type Prepared } from "./preparation.ts";

const MOST_NAMED = 30;
/** A column that differs by less than this share from what explains it is explained. */
const ROUNDING = 1e-7;

/** By name. */
interface Losses {
  /** Columns that were collinear before any row was separated. */
  readonly collinear: ReadonlySet<string>;
  /** Columns that are collinear only now, and the kept ones that now stand in for them. */
  readonly dropped: readonly string[];
  readonly entangled: readonly string[];
}

function lossesOf({ design, model: { projection } }: InMemory, whole: Prepared): Losses {
  if (projection.factorization.kept.length === design.columns.length) {
    return { collinear: new Set(), dropped: [], entangled: [] };
  }
  const among = (
    columns: readonly DesignColumn[],
    { sample } = projection as Pick<Prepared, "sample">,
  ) => {
    const { kept, entangled } = project(sample, columns, design.intercept)[0].factorization;
    return {
      dropped: columns.filter((_, j) => !kept.includes(j)).map(({ name }) => name),
      entangled: entangled.map((j) => columns[j].name),
    };
  };
  const collinear = new Set(among(whole.design.columns, whole).dropped);
  return { collinear, ...among(design.columns.filter(({ name }) => !collinear.has(name))) };
}

/** Makes a dropped column missing in new rows where the kept ones do not explain it as they did. */
function guarded(
  { frame, design, model: { projection } }: InMemory,
  dropped: readonly string[],
): Design {
  const { sample, factorization } = projection;
  const guard = (columns: DesignColumn[], j: number, other: Dataset): DesignColumn => ({
    ...columns[j],
    write(rows, out): void {
      const { coefficients, levels } = projection.solve(design.columns[j]);
      const all = frame.effects.length > 0
        ? sumOfEffects(sample, factorization, levels, effectsIn(frame, other))
        : undefined;
      const explained = Float64Array.from(rows, (row) => all?.[row] ?? 0);
      factorization.kept.forEach((k, i) =>
        addScaled(explained, valuesOf(columns[k], rows), coefficients[i])
      );
      const size = valuesOf(design.columns[j], frame.rows).reduce(
        (most, x) => Math.max(most, Math.abs(x) || 0),
        0,
      );
      columns[j].write(rows, out);
      explained.forEach((value, i) =>
        Math.abs(out[i] - value) <= ROUNDING * size || (out[i] = NaN)
      );
    },
  });
  return {
    ...design,
    columnsIn: (other) =>
      design.columnsIn(other).map((column, j, columns) =>
        dropped.includes(column.name) ? guard(columns, j, other) : column
      ),
  };
}

function separatedNote(
  count: number,
  lost: readonly string[],
  references: readonly string[],
): Note {
  const sentences = [
    `Dropped ${
      counted(count, "separated row")
    }, with an outcome of zero that the model predicts exactly.`,
  ];
  if (lost.length > 0) {
    sentences.push(
      `${quotedList(lost, MOST_NAMED)} ${lost.length > 1 ? "have" : "has"} no finite estimate.`,
    );
  }
  if (references.length > 0) {
    sentences.push(
      `A base level was lost, so ${quotedList(references)} ${
        references.length > 1 ? "are" : "is"
      } now the base.`,
    );
  }
  return { code: "separated", message: sentences.join(" ") };
}

/**
 * The findings of a fit that lost `count` of the rows of `whole`. A column that stands in for a
 * dropped one has no finite coefficient of its own, so it stays in the fit but is not reported.
 */
export function afterSeparation(findings: Findings, whole: Prepared, count: number): Findings {
  const memory = findings.memory!, { frame, rows, design } = memory;
  const { collinear, dropped, entangled } = lossesOf(memory, whole);
  const hidden = new Set([
    ...entangled,
    ...design.aggregates.filter(({ parts }) =>
      parts.some(({ column }) => entangled.includes(design.columns[column].name))
    ).map(({ name }) => name),
  ]);
  // A level with no rows left has no column, and nor has one that became the base.
  const names = new Set(design.columns.map(({ name }) => name));
  const gone = whole.design.columns.filter(({ name }) => !names.has(name));
  const references = gone.filter((column) => valuesOf(column, rows).some((value) => value !== 0))
    .map(({ name }) => name);
  const lost = [...whole.design.columns, ...design.aggregates].map(({ name }) => name).filter((
    name,
  ) =>
    hidden.has(name) || dropped.includes(name) ||
    (gone.some((column) => column.name === name) && !references.includes(name))
  );

  const fates = {
    ...findings,
    terms: findings.terms.filter(({ name }) => !hidden.has(name)),
    dropped: [...new Set([...findings.dropped, ...lost])],
    entangled: findings.entangled.filter((name) => !hidden.has(name)),
  };
  const notCollinear = [...design.columns.keys()].filter((j) =>
    !collinear.has(design.columns[j].name)
  );
  const notes = findings.notes.flatMap((note) =>
    note.code === "collinear"
      ? collinearNotes(design.columns, notCollinear, fates, frame.effects.length > 0)
      : note
  );
  return {
    ...fates,
    memory: { ...memory, design: guarded(memory, dropped) },
    notes: notes.toSpliced(frame.notes.length, 0, separatedNote(count, lost, references)),
  };
}

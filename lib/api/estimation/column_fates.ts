import type { Note } from "../../common/note.ts";
import { counted, quotedList } from "../../common/phrases.ts";
import type { Aggregate, DesignColumn } from "../../formula/design/model_frame.ts";
import { addScaled } from "../../numeric/matrix/vectors.ts";
import type { Columns } from "../../numeric/solvers/columns.ts";
import type { ColumnFates, Term } from "./findings.ts";

/** A dropped column is named unless there are more than this. */
const MOST_NAMED = 30;

interface Named {
  readonly columns: readonly Pick<DesignColumn, "name" | "reported" | "isCell">[];
  readonly aggregates: readonly Aggregate[];
}

/** Positions among the design's columns, and a coefficient and a contrast for each kept one. */
interface Solved {
  readonly kept: readonly number[];
  readonly entangled: readonly number[];
  readonly coefficients: Float64Array;
  readonly contrasts: Columns;
}

/** Σ multiple·term. */
export function combined(name: string, terms: readonly Term[], multiples: ArrayLike<number>): Term {
  const contrast = new Float64Array(terms[0].contrast.length);
  terms.forEach((term, j) =>
    multiples[j] !== 0 && addScaled(contrast, term.contrast, multiples[j])
  );
  const estimate = terms.reduce((sum, term, j) => sum + multiples[j] * term.estimate, 0);
  return { name, estimate, contrast };
}

export function columnFates({ columns, aggregates }: Named, solved: Solved): ColumnFates {
  const { kept, entangled, coefficients, contrasts } = solved;
  const found = new Map(kept.map((j, i): [number, Term] => [j, {
    name: columns[j].name,
    estimate: coefficients[i],
    contrast: contrasts[i],
  }]));
  // A mean of cells is over those that were kept.
  const meanOf = ({ name, parts }: Aggregate): Term | undefined => {
    const used = parts.filter(({ column }) => found.has(column));
    const total = used.reduce((sum, { weight }) => sum + weight, 0);
    if (used.length === 0) return undefined;
    return combined(
      name,
      used.map(({ column }) => found.get(column)!),
      used.map(({ weight }) => weight / total),
    );
  };
  const reported = [
    ...aggregates.map((aggregate) => ({
      name: aggregate.name,
      place: aggregate.place - 0.5,
      term: meanOf(aggregate),
      isEntangled: aggregate.parts.some(({ column }) => entangled.includes(column)),
    })),
    ...columns.flatMap(({ name, reported }, place) =>
      reported
        ? { name, place, term: found.get(place), isEntangled: entangled.includes(place) }
        : []
    ),
  ].sort((a, b) => a.place - b.place);
  const controls = [...columns.keys()].filter((j) => !columns[j].reported && !columns[j].isCell);
  return {
    terms: reported.flatMap(({ term }) => term ?? []),
    aggregates: aggregates.map(({ name }) => name),
    controls: controls.map((j) => columns[j].name),
    keptControls: controls.filter((j) => found.has(j)).length,
    dropped: reported.filter(({ term }) => !term).map(({ name }) => name),
    entangled: reported.filter(({ isEntangled }) => isEntangled).map(({ name }) => name),
  };
}

export function collinearNotes(
  columns: Named["columns"],
  kept: readonly number[],
  { entangled, aggregates }: ColumnFates,
  absorbs: boolean,
): Note[] {
  const isKept = new Set(kept), dropped = columns.filter((_, j) => !isKept.has(j));
  if (dropped.length === 0) return [];
  let message = `Dropped ${counted(dropped.length, "column")}, collinear with ` +
    `${absorbs ? "the absorbed effects or " : ""}earlier columns: ` +
    `${quotedList(dropped.map(({ name }) => name), MOST_NAMED)}.`;
  if (entangled.length > 0) {
    message += ` The data cannot tell ${quotedList(entangled)} from what was dropped, so ` +
      `${
        entangled.length === 1 ? "its estimate includes" : "their estimates include"
      } that effect.`;
  }
  if (aggregates.length > 0 && dropped.some(({ isCell }) => isCell)) {
    message += " The effects of treatment average only the other cohorts and periods.";
  }
  return [{ code: "collinear", message }];
}

/** A model's terms as the columns of its design, with factors coded as R's model.matrix does. */

import { LeaveoutError, tooLarge } from "../../common/messages.ts";
import { memoize } from "../../common/once.ts";
import { counted, INTERCEPT, namesOf, quotedList, withCommas } from "../../common/phrases.ts";
import { LIMITS } from "../parse/scanner.ts";
import type { ParsedModel } from "../parse/specification.ts";
import { type FormulaTerm, termName, termOf, type Variable, variablesOf } from "../parse/terms.ts";
import { recoder, type SampleLevels, sampleLevels } from "./levels.ts";
import { type Design, type DesignColumn, designColumn, type Piece } from "./model_frame.ts";
import type { CohortCells } from "./sunab.ts";
import type { VariableStore } from "./variable_store.ts";

/** A term, and what its columns are for. */
type RoleTerm = FormulaTerm & Pick<DesignColumn, "reported" | "instrumented">;

/** A term with its levels chosen, so that its size is known before its columns are listed. */
interface CodedTerm extends RoleTerm {
  /** For each variable, the levels that get a dummy. A number has none. */
  readonly levels: readonly (number[] | undefined)[];
  readonly width: number;
}

/** What a design column is the product of, apart from any data. */
interface ColumnSpec extends Pick<DesignColumn, "reported" | "instrumented"> {
  name: string;
  readonly pieces: readonly Piece[];
}

/** Puts a model's columns in order, with its terms coded by the levels that the sample has. */
export function buildDesign(
  model: ParsedModel,
  store: VariableStore,
  sample: Int32Array,
  cells?: CohortCells,
): Omit<Design, "outcome"> {
  const { terms, sunab, offset } = model, absorbs = model.effects.length > 0;
  const intercept = model.intercept && !absorbs, coder = new TermCoder(store, sample);
  // The intercept is the empty term, and an absorbed effect stands in for it.
  const leading = intercept || absorbs ? [{ ...termOf([]), reported: true }, ...terms] : terms;
  // Both stages have those terms, which must be coded alike in each, and so come first.
  const codedAfter = (later: readonly FormulaTerm[], instrumented: boolean): CodedTerm[] => {
    const added = later.map((term) => ({ ...term, reported: true, instrumented }));
    return later.length === 0 ? [] : coder.code([...leading, ...added]).slice(leading.length);
  };
  const plain = coder.code(leading).slice(Number(absorbs));
  const endogenous = codedAfter(model.instrumented, true);
  const instruments = codedAfter(model.instruments, false);
  const cellTerm = sunab && cells ? [{ ...sunab, levels: [], width: cells.count }] : [];
  checkSize([...plain, ...endogenous, ...instruments, ...cellTerm], instruments, sample.length);

  const regressors = plain.filter((term) => term.reported);
  const reported = coder.specs(regressors.toSpliced(Number(intercept), 0, ...endogenous));
  const controls = coder.specs(plain.filter((term) => !term.reported));
  const excluded = coder.specs(instruments), means = cells?.aggregates ?? [];
  renameRepeats([...reported, ...controls, ...excluded], namesOf(means));
  checkEnoughInstruments(reported.filter(({ instrumented }) => instrumented), excluded);

  const columnsFrom = (source: VariableStore, before: ColumnSpec[], after: ColumnSpec[]) =>
    coder.columns([...before, ...after], source)
      .toSpliced(before.length, 0, ...cells?.columnsFrom(source) ?? []);
  const offsetFrom = (source: VariableStore): DesignColumn | undefined =>
    offset &&
    designColumn({ name: offset.name, reported: false }, [source.numbers(offset, "offset by")]);
  const exogenous = reported.filter(({ instrumented }) => !instrumented);
  const place = reported.length - widthOf(regressors.slice(Number(intercept)).slice(sunab?.place));
  const references = coder.references([...model.instrumented, ...terms]);
  return {
    intercept,
    columns: columnsFrom(store, reported, controls),
    instruments: coder.columns(excluded, store),
    offset: offsetFrom(store),
    aggregates: means.map(({ name, parts }) => ({
      name,
      place,
      parts: parts.map(({ column, weight }) => ({ column: reported.length + column, weight })),
    })),
    references: [...references, ...cells?.references ?? []],
    columnsIn: (other) => columnsFrom(store.over(other), reported, controls),
    firstStageIn: (other) => columnsFrom(store.over(other), exogenous, [...controls, ...excluded]),
    offsetIn: (other) => offsetFrom(store.over(other)),
  };
}

/** Turns terms into columns, by the levels that one sample has. */
class TermCoder {
  readonly #levels = new Map<string, SampleLevels>();

  constructor(readonly store: VariableStore, readonly sample: Int32Array) {}

  /**
   * R's rule of marginality, for terms in order of degree. A factor in a term gives up its first
   * level when the rest of the term is already in the model, so that all would be collinear.
   */
  code(terms: readonly RoleTerm[]): CodedTerm[] {
    // Summing dummies over a variable's levels removes it from a term. Nothing removes a number, or
    // an i() with a reference, so a term can only stand in for others with just the same of those.
    const earlier = new Map<string, Set<string>[]>();
    return terms.map((term) => {
      const factors = term.variables.filter((variable) => this.store.hasAllDummies(variable));
      const family = termOf(term.variables.filter((variable) => !factors.includes(variable)));
      const relatives = memoize(earlier, family.key, () => []);
      const contrasted = factors.filter((factor) =>
        relatives.findLast((keys) => factors.every((each) => each === factor || keys.has(each.key)))
      );
      relatives.push(new Set(factors.map(({ key }) => key)));
      const levels = term.variables.map((variable) => {
        if (!this.store.isCategorical(variable)) return undefined;
        return this.#levelsOf(variable)[contrasted.includes(variable) ? "contrasts" : "coded"];
      });
      return { ...term, levels, width: levels.reduce((all, own) => all * (own?.length ?? 1), 1) };
    });
  }

  /** A column for each way to take one level of each factor, the first varying fastest, as in R. */
  specs(terms: readonly CodedTerm[]): ColumnSpec[] {
    return terms.flatMap(({ variables, levels, width, reported, instrumented }) =>
      Array.from({ length: width }, (_, rest) => {
        const pieces = variables.map((variable, i) => {
          const count = levels[i]?.length ?? 1, level = levels[i]?.[rest % count];
          rest = Math.floor(rest / count);
          return { variable, level };
        });
        return { name: this.#nameOf(pieces), reported, instrumented, pieces };
      })
    );
  }

  /** The levels that `i()` leaves out of some terms, named as their columns would be. */
  references(terms: readonly FormulaTerm[]): string[] {
    return variablesOf(terms).filter(({ factor }) => factor).flatMap((variable) =>
      this.#levelsOf(variable).references.map((level) => this.#nameOf([{ variable, level }]))
    );
  }

  /** The columns over the data that is fitted, or over other data. */
  columns(specs: readonly ColumnSpec[], source: VariableStore): DesignColumn[] {
    const recoded = new Map<string, Int32Array>();
    const codesOf = (variable: Variable): Int32Array => {
      const levels = this.store.levels(variable), { all } = this.#levelsOf(variable);
      if (source === this.store) return levels.codes;
      return memoize(recoded, variable.key, () => recoder(levels, all)(source.column(variable)));
    };
    return specs.map((spec) => {
      const numbers = spec.pieces.filter(({ level }) => level === undefined)
        .map(({ variable }) => source.numbers(variable, "regress on"));
      const dummies = spec.pieces.flatMap(({ variable, level }) =>
        level === undefined ? [] : { codes: codesOf(variable), level }
      );
      return designColumn(spec, numbers, dummies);
    });
  }

  #levelsOf(variable: Variable): SampleLevels {
    const find = (): SampleLevels =>
      sampleLevels(variable, this.store.levels(variable), this.sample);
    return memoize(this.#levels, variable.key, find);
  }

  #nameOf(pieces: readonly Piece[]): string {
    if (pieces.length === 0) return INTERCEPT;
    return pieces.map(({ variable, level }) =>
      variable.name + (level === undefined ? "" : `::${this.store.levels(variable).label(level)}`)
    ).join(":");
  }
}

function widthOf(terms: readonly CodedTerm[]): number {
  return terms.reduce((total, { width }) => total + width, 0);
}

/** Results are keyed by name, so a repeated one becomes "name (2)". */
function renameRepeats(specs: readonly ColumnSpec[], reserved: readonly string[]): void {
  const taken = new Set(specs.map((spec) => spec.name));
  const copies = new Map(reserved.map((name) => [name, 1]));
  for (const spec of specs) {
    let copy = (copies.get(spec.name) ?? 0) + 1;
    while (copy > 1 && taken.has(`${spec.name} (${copy})`)) copy++;
    copies.set(spec.name, copy);
    if (copy > 1) spec.name += ` (${copy})`;
  }
}

function checkEnoughInstruments(instrumented: ColumnSpec[], instruments: ColumnSpec[]): void {
  // With no columns at all, the instruments are absorbed.
  if (instruments.length >= instrumented.length || instruments.length === 0) return;
  const listed = (specs: ColumnSpec[]): string => quotedList(namesOf(specs));
  throw new LeaveoutError(
    "too-few-instruments",
    `Cannot instrument ${listed(instrumented)} with only ${listed(instruments)}: ` +
      `${counted(instrumented.length, "instrumented column")} need at least as many instruments. ` +
      "Add instruments, or instrument fewer terms.",
  );
}

/** Refuses a design past the limits, and names the term that takes most of it. */
function checkSize(terms: CodedTerm[], instruments: CodedTerm[], rows: number): void {
  const columns = widthOf(terms), isTooWide = columns > LIMITS.columns;
  if (!isTooWide && rows * columns <= LIMITS.cells) return;
  const limit = isTooWide ? counted(LIMITS.columns, "column") : counted(LIMITS.cells, "cell");
  const [widest] = terms.toSorted((a, b) => b.width - a.width);
  const advice = widest?.width >= Math.max(2, columns / 10)
    ? `"${termName(widest)}" makes ${withCommas(widest.width)} of the columns. ` +
      howToNarrow(widest, instruments.includes(widest))
    : "Use fewer regressors or fewer rows.";
  const size = `${counted(rows, "row")} by ${counted(columns, "column")}`;
  throw tooLarge(`The design would have ${size}, and the limit is ${limit}`, advice);
}

function howToNarrow(term: CodedTerm, isInstrument: boolean): string {
  if (term.sunab) return "Use coarser periods, or fewer of them.";
  if (!term.levels.every(Boolean)) {
    return "Interact with fewer levels, or absorb what needs no slope.";
  }
  if (isInstrument) return "Use .jackknifeIv(), which absorbs it.";
  return `Absorb it instead, which makes none: .absorb("${termName(term, "^")}").`;
}

/** A model's terms as the columns of its design, with factors coded as R's model.matrix does. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { memoize } from "../../common/once.ts";
import {
  counted,
  INTERCEPT,
  quotedList,
  shown,
  suggestion,
  withCommas,
} from "../../common/phrases.ts";
import { LIMITS } from "../parse/scanner.ts";
import type { ParsedModel } from "../parse/specification.ts";
import { type FormulaTerm, termName, termOf, type Variable, variablesOf } from "../parse/terms.ts";
import { recoder, usedLevels } from "./levels.ts";
import { type Design, type DesignColumn, designColumn, type Piece } from "./model_frame.ts";
import type { CohortCells } from "./sunab.ts";
import type { VariableStore } from "./variable_store.ts";

/** What a design column is the product of, apart from any data. */
interface ColumnSpec extends Pick<DesignColumn, "reported" | "instrumented"> {
  name: string;
  readonly pieces: readonly Piece[];
}

/** A term with its levels chosen, so that its size is known before its columns are listed. */
interface CodedTerm {
  readonly term: FormulaTerm;
  /** For each variable, the levels that get a dummy. A number has none. */
  readonly levels: readonly (number[] | undefined)[];
  readonly width: number;
}

/** Puts a model's columns in order, with its terms coded by the levels that the sample has. */
export function buildDesign(
  model: ParsedModel,
  store: VariableStore,
  sample: Int32Array,
  cells?: CohortCells,
): Omit<Design, "outcome"> {
  const { terms, sunab, offset } = model, absorbs = model.effects.length > 0;
  const intercept = model.intercept && !absorbs;
  const coder = new TermCoder(store, sample, intercept || absorbs), plain = coder.code(terms);
  // Both stages have the plain terms, which must be coded alike in each, and so come first.
  const [instrumented, instruments] = [model.instrumented, model.instruments].map((later) =>
    later.length === 0 ? [] : coder.code([...terms, ...later]).slice(terms.length)
  );
  const coded = [...plain, ...instrumented, ...instruments];
  if (sunab && cells) coded.push({ term: sunab, levels: [], width: cells.count });
  checkSize(coded, instruments, intercept, sample.length);

  const regressors = plain.filter((_, i) => terms[i].reported);
  const endogenous = coder.specs(instrumented, { reported: true, instrumented: true });
  const constant: ColumnSpec[] = intercept ? [{ name: INTERCEPT, reported: true, pieces: [] }] : [];
  const reported = [...constant, ...endogenous, ...coder.specs(regressors, { reported: true })];
  const controls = coder.specs(plain.filter((_, i) => !terms[i].reported), { reported: false });
  const excluded = coder.specs(instruments, { reported: true }), means = cells?.aggregates ?? [];
  renameRepeats([...reported, ...controls, ...excluded], means.map(({ name }) => name));
  checkEnoughInstruments(endogenous, excluded);

  const columnsFrom = (source: VariableStore, before: ColumnSpec[], after: ColumnSpec[]) =>
    coder.columns([...before, ...after], source)
      .toSpliced(before.length, 0, ...cells?.columnsFrom(source) ?? []);
  const offsetFrom = (source: VariableStore): DesignColumn | undefined =>
    offset && designColumn(offset.name, false, [source.numbers(offset, "offset by")]);
  const exogenous = reported.filter(({ instrumented }) => !instrumented);
  const place = reported.length - widthOf(regressors.slice(sunab?.place));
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
    references: [
      ...coder.references([...model.instrumented, ...terms]),
      ...cells?.references ?? [],
    ],
    columnsIn: (other) => columnsFrom(store.over(other), reported, controls),
    firstStageIn: (other) => columnsFrom(store.over(other), exogenous, [...controls, ...excluded]),
    offsetIn: (other) => offsetFrom(store.over(other)),
  };
}

/** A factor's levels in the sample, in order: all, those that are no references, and its contrasts. */
type SampleLevels = Record<"all" | "coded" | "contrasts", number[]>;

/** Turns terms into columns, by the levels that one sample has. */
class TermCoder {
  readonly #levels = new Map<string, SampleLevels>();

  /** @param hasConstant whether an intercept or an absorbed effect supplies the empty term */
  constructor(
    readonly store: VariableStore,
    readonly sample: Int32Array,
    readonly hasConstant: boolean,
  ) {}

  /**
   * R's rule of marginality, for terms in order of degree. A factor in a term gives up its first
   * level when the rest of the term is already in the model, so that all would be collinear.
   */
  code(terms: readonly FormulaTerm[]): CodedTerm[] {
    // Summing dummies over a variable's levels removes it from a term. Nothing removes a number, or
    // an i() with a reference, so a term can only stand in for others with just the same of those.
    const earlier = new Map<string, Set<string>[]>([["", this.hasConstant ? [new Set()] : []]]);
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
      return { term, levels, width: levels.reduce((width, own) => width * (own?.length ?? 1), 1) };
    });
  }

  /** A column for each way to take one level of each factor, the first varying fastest, as in R. */
  specs(terms: readonly CodedTerm[], role: Omit<ColumnSpec, "name" | "pieces">): ColumnSpec[] {
    return terms.flatMap(({ term, levels, width }) =>
      Array.from({ length: width }, (_, rest) => {
        const pieces = term.variables.map((variable, i) => {
          const count = levels[i]?.length ?? 1, level = levels[i]?.[rest % count];
          rest = Math.floor(rest / count);
          return { variable, level };
        });
        return { ...role, name: pieces.map((piece) => this.#nameOf(piece)).join(":"), pieces };
      })
    );
  }

  /** The levels that `i()` leaves out of some terms, named as their columns would be. */
  references(terms: readonly FormulaTerm[]): string[] {
    return variablesOf(terms).flatMap((variable) => {
      if (!variable.factor?.references.length) return [];
      const { all, coded } = this.#levelsOf(variable);
      const omitted = all.filter((level) => !coded.includes(level));
      return omitted.map((level) => this.#nameOf({ variable, level }));
    });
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
      return { ...spec, ...designColumn(spec.name, spec.reported, numbers, dummies) };
    });
  }

  #levelsOf(variable: Variable): SampleLevels {
    return memoize(this.#levels, variable.key, () => {
      const levels = this.store.levels(variable), { value, label } = levels;
      const all = usedLevels(levels, this.sample).sort((a, b) => value(a) < value(b) ? -1 : 1);
      const omitted = new Set(
        variable.factor?.references.map((reference) => {
          const code = all.find((code) => value(code) === reference) ??
            all.find((code) => label(code) === String(reference));
          if (code !== undefined) return code;
          throw new LeaveoutError(
            "unknown-level",
            `Cannot use ${shown(reference)} as the reference of "${variable.name}": ` +
              `no row of the sample has it. ${suggestion(String(reference), all.map(label))}`,
          );
        }),
      );
      const coded = all.filter((code) => !omitted.has(code));
      if (omitted.size > 0 && coded.length === 0) {
        throw new LeaveoutError(
          "one-level",
          `"${variable.name}" has no level in the sample besides its reference. ` +
            "Remove the term, or widen the sample.",
        );
      }
      // A lone level keeps its column, so that it is dropped by name as collinear.
      return { all, coded, contrasts: coded.length > 1 ? coded.slice(1) : coded };
    });
  }

  #nameOf({ variable, level }: Piece): string {
    if (level === undefined) return variable.name;
    return `${variable.name}::${this.store.levels(variable).label(level)}`;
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
  const listed = (specs: ColumnSpec[]): string => quotedList(specs.map(({ name }) => name));
  throw new LeaveoutError(
    "too-few-instruments",
    `Cannot instrument ${listed(instrumented)} with only ${listed(instruments)}: ` +
      `${counted(instrumented.length, "instrumented column")} need at least as many instruments. ` +
      "Add instruments, or instrument fewer terms.",
  );
}

/** Refuses a design past the limits, and names the term that takes most of it. */
function checkSize(
  terms: CodedTerm[],
  instruments: CodedTerm[],
  intercept: boolean,
  rows: number,
): void {
  const columns = Number(intercept) + widthOf(terms), isTooWide = columns > LIMITS.columns;
  if (!isTooWide && rows * columns <= LIMITS.cells) return;
  const limit = isTooWide ? counted(LIMITS.columns, "column") : counted(LIMITS.cells, "cell");
  const [widest] = terms.toSorted((a, b) => b.width - a.width);
  const advice = widest?.width >= Math.max(2, columns / 10)
    ? `"${termName(widest.term)}" makes ${withCommas(widest.width)} of the columns. ` +
      howToNarrow(widest, instruments.includes(widest))
    : "Use fewer regressors or fewer rows.";
  throw new LeaveoutError(
    "too-large",
    `The design would have ${counted(rows, "row")} by ${counted(columns, "column")}, ` +
      `and the limit is ${limit}. ${advice}`,
  );
}

function howToNarrow({ term, levels }: CodedTerm, isInstrument: boolean): string {
  if (term.sunab) return "Use coarser periods, or fewer of them.";
  if (!levels.every(Boolean)) return "Interact with fewer levels, or absorb what needs no slope.";
  if (isInstrument) return "Use .jackknifeIv(), which absorbs it.";
  return `Absorb it instead, which makes none: .absorb("${termName(term, "^")}").`;
}

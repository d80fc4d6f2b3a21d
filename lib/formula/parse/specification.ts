/** A model's parts as typed, and the same parsed, joined and checked against each other. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { badArgument } from "../../common/options.ts";
import { shown, suggestion } from "../../common/phrases.ts";
import type { Dataset } from "../../data/column.ts";
import { NAME_THE_PANEL } from "./parse_expression.ts";
import {
  type Instrumenting,
  parseArithmetic,
  parseEffect,
  parseGroup,
  parseInstruments,
  parseTerms,
  type TermSum,
} from "./parse_terms.ts";
import { hasColumn, isPlainName, type Parser, Scanner } from "./scanner.ts";
import {
  columnVariable,
  firstOfEach,
  type FormulaTerm,
  hasShift,
  sourcesOf,
  termName,
  termOf,
  type Variable,
  variablesOf,
} from "./terms.ts";

export type Family = "gaussian" | "poisson" | "logit";

/** A model's parts as the user typed them. */
export interface Specification {
  /** `lm` gives "gaussian". The frame and the design are the same for each. */
  readonly family: Family;
  readonly outcome: string;
  /** Pieces of a right-hand side, such as "a + b:c - 1", whose columns are reported. */
  readonly regressors: readonly string[];
  /** Pieces of a right-hand side whose columns are fitted and not reported. */
  readonly controls: readonly string[];
  /** Each "state", "state^year", "state[year]" or a sum of such. */
  readonly effects: readonly string[];
  /** Each "state" or "state^year". */
  readonly clusters: readonly string[];
  readonly weights?: string;
  readonly offset?: string;
  /** As in "x1 + x2 ~ z1 + z2". */
  readonly iv?: string;
  /** Set by `.jackknifeIv()`, under which a factor among the instruments is absorbed. */
  readonly jackknifeIv?: boolean;
  /** What `where` was given as text. */
  readonly conditions?: readonly string[];
  /** A single series has no unit. */
  readonly panel?: { readonly unit?: string; readonly time: string };
}

type Terms = readonly FormulaTerm[];

/** A term of the right-hand side. */
export interface ModelTerm extends FormulaTerm {
  readonly reported: boolean;
}

/** A specification with its text parsed and its pieces joined. */
export interface ParsedModel {
  readonly outcome: Variable;
  /** The regressors that are not instrumented: by degree, as R orders them, and then as typed. */
  readonly terms: readonly ModelTerm[];
  /** Sun and Abraham's event study, and how many of the reported terms come before it. */
  readonly sunab?: ModelTerm & { readonly place: number };
  /** As the formula has it, whatever is absorbed. */
  readonly intercept: boolean;
  /** Empty if and only if `instruments` is. */
  readonly instrumented: Terms;
  readonly instruments: Terms;
  /** Each once, with all of its slopes. */
  readonly effects: Terms;
  readonly clusters: Terms;
  readonly weights?: Variable;
  readonly offset?: Variable;
  /** A row is kept where each is 1. */
  readonly conditions: readonly Variable[];
  /** The unit of a single series has no variables. */
  readonly panel?: { readonly unit: FormulaTerm; readonly time: Variable };
}

/** The variables that a row needs if it is to be fitted. */
export function variablesUsed(model: ParsedModel): Variable[] {
  const { outcome, instrumented, terms, sunab, instruments, effects, clusters } = model;
  return [
    outcome,
    ...variablesOf([...instrumented, ...terms, ...instruments, ...effects, ...clusters]),
    ...effects.flatMap((effect) => effect.slopes ?? []),
    ...[sunab?.variables, model.offset, model.weights].flatMap((each) => each ?? []),
  ];
}

export function parseSpecification(specification: Specification, data: Dataset): ParsedModel {
  const termsOf = (kind: PartKind, text: string) => parsePart(kind, text, data).terms;
  const variable = (kind: PartKind, text: string) => termsOf(kind, text)[0].variables[0];
  const { outcome, effects, clusters, weights, offset, conditions = [], panel, iv } = specification;
  const { instrumented = [], instruments = [] } = iv === undefined
    ? {}
    : parseInstrumentPart(iv, data);
  const model: ParsedModel = {
    outcome: variable("outcome", outcome),
    ...rightHandSide(specification, data),
    instrumented: byDegree(instrumented),
    instruments: byDegree(instruments),
    effects: withAllSlopes(effects.flatMap((text) => termsOf("effects", text))),
    clusters: clusters.flatMap((text) => termsOf("cluster", text)),
    weights: weights === undefined ? undefined : variable("weights", weights),
    offset: offset === undefined ? undefined : variable("offset", offset),
    conditions: conditions.map((text) => variable("condition", text)),
    panel: panel &&
      {
        unit: panel.unit === undefined ? termOf([]) : termsOf("unit", panel.unit)[0],
        time: variable("time", panel.time),
      },
  };
  checkRoles(model);
  checkShifts(model);
  return model;
}

function rightHandSide(
  { regressors, controls }: Specification,
  data: Dataset,
): Pick<ParsedModel, "terms" | "sunab" | "intercept"> {
  const pieces = [...regressors, ...controls].map((text) => parsePart("regressors", text, data));
  const added = firstOfEach(
    pieces.flatMap((piece, index) =>
      piece.terms.map((term): ModelTerm => ({ ...term, reported: index < regressors.length }))
    ),
  );
  const remaining = new Map(added.map((term) => [term.key, term]));
  for (const term of firstOfEach(pieces.flatMap((piece) => piece.removals ?? []))) {
    if (remaining.delete(term.key)) continue;
    throw new LeaveoutError(
      "absent-term",
      `Cannot remove "${termName(term)}": the model has no such term. ` +
        "To subtract one column from another, write I(a - b).",
    );
  }
  const terms = byDegree([...remaining.values()]);
  const [sunab, second] = terms.filter((term) => term.sunab);
  if (second !== undefined) {
    throw new LeaveoutError(
      "repeated-sunab",
      "A model takes one sunab(). Fit a model for each, and put them side by side with compare().",
    );
  }
  return {
    terms: terms.filter((term) => !term.sunab),
    sunab: sunab && { ...sunab, place: terms.filter((term) => term.reported).indexOf(sunab) },
    intercept: pieces.findLast((piece) => piece.intercept !== undefined)?.intercept ?? true,
  };
}

function byDegree<Item extends FormulaTerm>(terms: readonly Item[]): Item[] {
  const degree = (term: FormulaTerm): number => term.sunab ? 1 : term.variables.length;
  return terms.toSorted((a, b) => degree(a) - degree(b));
}

/** `firm + firm[a] + firm[b]` is the one effect `firm[a, b]`. */
function withAllSlopes(effects: Terms): FormulaTerm[] {
  const mentions = Map.groupBy(effects, (effect) => effect.key);
  return [...mentions.values()].map((same) => ({
    ...same[0],
    slopes: firstOfEach(same.flatMap((effect) => effect.slopes ?? [])),
  }));
}

const ONLY_EXCLUDED =
  "List only excluded instruments: regressors and controls are in the first stage.";

/** Pairs of roles that no term can have at once, with the error's code and its advice. */
const CONFLICTS = [
  ["the outcome", "a regressor", "outcome-as-regressor", "Remove it from the regressors."],
  ["the outcome", "an absorbed slope", "outcome-as-regressor", "Remove the slope."],
  ["the outcome", "instrumented", "outcome-as-regressor", "Instrument a regressor instead."],
  ["the outcome", "an instrument", "outcome-as-instrument", "Remove it from the instruments."],
  ["instrumented", "an instrument", "instruments-itself", "If it needs none, make it a regressor."],
  ["instrumented", "a regressor", "instrumented-and-regressor", "Name it only as instrumented."],
  ["an instrument", "a regressor", "instrument-and-regressor", ONLY_EXCLUDED],
] as const;

function checkRoles({ outcome, terms, effects, instrumented, instruments }: ParsedModel): void {
  const roles = {
    "the outcome": [termOf([outcome])],
    "a regressor": terms,
    "an absorbed slope": effects.flatMap(({ slopes = [] }) =>
      slopes.map((slope) => termOf([slope]))
    ),
    "instrumented": instrumented,
    "an instrument": instruments,
  };
  for (const [one, other, code, advice] of CONFLICTS) {
    const keys = new Set(roles[other].map(({ key }) => key));
    const shared = roles[one].find(({ key }) => keys.has(key));
    if (shared) {
      throw new LeaveoutError(code, `"${termName(shared)}" is both ${one} and ${other}. ${advice}`);
    }
  }
}

/** Refuses a lag with no panel to take it in, or in the panel's own unit or time. */
function checkShifts(model: ParsedModel): void {
  const { panel, conditions } = model;
  const unlaggable = panel
    ? [...panel.unit.variables, panel.time]
    : [...variablesUsed(model), ...conditions];
  const name = unlaggable.find(({ expression }) => hasShift(expression))?.name;
  if (name === undefined) return;
  if (panel) throw badArgument(`A panel's unit and time cannot be lagged, as "${name}" is.`);
  throw new LeaveoutError(
    "needs-panel",
    `Cannot compute "${name}": lags, leads and differences need to know the unit and the time. ` +
      'Name them, as in .panel("state", "year").',
  );
}

/**
 * Parses `outcome ~ regressors | effects | instrumented ~ instruments`, and gives the text of each part.
 *
 * A part that is exactly a column's name means that column, which is wrong for the `1` of `y ~ 1`.
 * Such a part comes back in parentheses and keeps its meaning in the formula.
 */
export function splitFormula(
  text: string,
  data: Dataset,
): { outcome: string; regressors: string; effects: string[]; iv?: string } {
  if (typeof text !== "string") {
    throw badArgument(`A formula is a string such as "y ~ x | firm", but this is ${shown(text)}.`);
  }
  const scanner = new Scanner(text, data);
  scanner.refuse(["~"], 'the outcome is missing. Write it before "~".');
  const part = (parse: Parser<unknown>): string => {
    const { typed } = scanner.spelled(parse);
    return hasColumn(data, typed) && !isPlainName(typed) ? `(${typed})` : typed;
  };
  const outcome = part(parseArithmetic);
  if (!scanner.accept("~")) throw scanner.unexpected('"~" after the outcome, as in y ~ x');
  scanner.refuse(["|"], "with no regressors, write y ~ 1 | effect.");
  const regressors = part(parseTerms);
  let effects: string[] = [], iv: string | undefined;
  let another = scanner.accept("|");
  if (another && !scanner.seesInPart("~")) {
    effects = scanner.separated("+", () => part(parseEffect));
    another = scanner.accept("|");
  }
  if (another && scanner.seesInPart("~")) iv = scanner.spelled(parseInstruments).typed;
  else if (another || scanner.sees("~")) {
    throw scanner.fault(
      "the parts of a formula are y ~ regressors | effects | instrumented ~ instruments. " +
        "With no other regressors, write y ~ 1 | x ~ z. Clusters go in .cluster().",
    );
  }
  if (scanner.next.kind !== "end") throw scanner.unexpected('"+" between terms');
  return { outcome, regressors, effects, iv };
}

const arithmetic: Parser<TermSum> = (scanner) => ({ terms: [termOf([parseArithmetic(scanner)])] });
const effectSum: Parser<TermSum> = (scanner) => ({ terms: scanner.separated("+", parseEffect) });

const oneGroup = (advice: string): Parser<TermSum> => (scanner) => {
  const term = parseGroup(scanner);
  scanner.refuse(["["], "only an absorbed effect has slopes.");
  scanner.refuse(["+", ","], advice);
  return { terms: [term] };
};

const TWO_WAY = 'for two-way clusters, write .cluster("a", "b").';
const TWO_NAMES = 'write .panel("unit", "time"), and a^b for a unit that two columns name.';

/** Each part's parser, what completes `Cannot … "name"`, and what may follow a whole item. */
const PARTS = {
  outcome: [arithmetic, "use the outcome", "one outcome"],
  weights: [arithmetic, "weight by", "one weight"],
  offset: [arithmetic, "offset by", "one offset"],
  condition: [arithmetic, "select rows by", '"&" or "|"'],
  time: [arithmetic, "order the panel by", "one column"],
  regressors: [parseTerms, "regress on", '"+" between terms'],
  effects: [effectSum, "absorb", '"+" between effects'],
  cluster: [oneGroup(TWO_WAY), "cluster by", "one column"],
  unit: [oneGroup(TWO_NAMES), "take the panel's units from", "one column"],
} as const;
export type PartKind = keyof typeof PARTS;

/** Parses one argument of a builder call, and checks that the data has its columns. */
export function parsePart(kind: PartKind, text: string, data: Dataset): TermSum {
  const [parse, purpose, continuation] = PARTS[kind];
  if (typeof text !== "string") {
    const isList = Array.isArray(text) && (kind === "regressors" || kind === "effects");
    const spread = isList ? ", and spread a list with three dots" : "";
    throw badArgument(
      `Cannot ${purpose} ${shown(text)}: give a column's name as a string${spread}.`,
    );
  }
  if (hasColumn(data, text)) return { terms: [termOf([columnVariable(text)])] };
  try {
    const scanner = new Scanner(text, data);
    const sum = scanner.sees("~", "|") ? { terms: [] } : parse(scanner);
    scanner.refuse(
      ["~", "|"],
      `"${scanner.next.value}" belongs in a whole formula. Pass that to .formula(), or name the ` +
        "parts with .y(), .x(), .absorb() and .iv().",
    );
    if (scanner.next.kind !== "end") throw scanner.unexpected(continuation);
    checkColumns([...sum.terms, ...sum.removals ?? []], purpose, data);
    return sum;
  } catch (error) {
    // "state-idd" is more likely a typo for the column "state-id" than a faulty formula.
    const unusual = data.names.filter((name) => !isPlainName(name));
    if (suggestion(text, unusual).startsWith("Did you mean")) data.column(text, purpose);
    throw error;
  }
}

/** Parses the argument of `.iv()`, and checks that the data has its columns. */
export function parseInstrumentPart(text: string, data: Dataset): Instrumenting {
  if (typeof text !== "string") {
    throw badArgument(`.iv() takes a string such as "x ~ z1 + z2", but this is ${shown(text)}.`);
  }
  const scanner = new Scanner(text, data);
  const sides = parseInstruments(scanner);
  if (scanner.next.kind !== "end") throw scanner.unexpected('"+" between terms');
  checkColumns(sides.instrumented, "instrument", data);
  checkColumns(sides.instruments, "instrument with", data);
  return sides;
}

function checkColumns(terms: Terms, purpose: string, data: Dataset): void {
  const variables = terms.flatMap(({ variables, slopes = [] }) => [...variables, ...slopes]);
  for (const { name } of sourcesOf(firstOfEach(variables))) {
    if (hasColumn(data, name)) continue;
    const advice = stataAdvice(name, data);
    if (advice) throw new LeaveoutError("unknown-column", `Cannot ${purpose} "${name}". ${advice}`);
    // This throws, with the nearest name that the data has.
    data.column(name, purpose);
  }
}

/** What to write in place of a Stata operator on a column, such as `i.year` or `L2.price`. */
function stataAdvice(name: string, data: Dataset): string | undefined {
  const [, operator, base, column] = /^(i|c|ib(\d+)|[LFD]\d*)\.(.+)$/i.exec(name) ?? [];
  if (column === undefined || !hasColumn(data, column)) return undefined;
  if (base !== undefined) return `Write i(${column}, ref = ${base}).`;
  if (operator === "i") return `Write factor(${column}), or absorb "${column}".`;
  if (operator === "c") return `Write ${column}.`;
  const [letter, periods] = [operator[0].toLowerCase(), Number(operator.slice(1) || 1)];
  // Stata's D2 is the difference of differences, not the change over two periods.
  if (letter === "d" && periods > 1) {
    return `Nest d() once for each order, as in d(d(${column})), ${NAME_THE_PANEL}`;
  }
  return `Write ${letter}(${column}, ${periods}), ${NAME_THE_PANEL}`;
}

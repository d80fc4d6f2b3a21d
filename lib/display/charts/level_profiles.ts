/** Finds, from their names, the terms that trace one effect through the levels of a variable. */

import { MONTHS } from "../../data/parse_cell.ts";
import { partsOf, termOfParts } from "../formats/names.ts";

/** One model's terms that differ only in the level of a variable which has a reference level. */
interface Trace {
  /** The model's place among those drawn. */
  readonly model: number;
  /** The variable, such as `year`. */
  readonly variable: string;
  /** What it is interacted with, such as `treated`; empty if nothing. */
  readonly interaction: string;
  /** Periods make an event study. Other numbers lie along an axis too, and words do not. */
  readonly kind: "periods" | "numbers" | "words";
  readonly estimated: readonly string[];
  readonly references: readonly string[];
  termAt(level: string): string;
}

/** The traces that share a panel. */
export interface LevelProfile extends Pick<Trace, "interaction" | "kind"> {
  readonly variables: readonly string[];
  /** In order. A reference level has no `terms`, and its `name` is the one its term would have. */
  readonly levels: readonly { level: string; name: string; terms: readonly string[] }[];
}

/** The profiles among some models' terms. `references` are omitted terms, such as `year::1988`. */
export function levelProfiles(
  models: readonly { terms: readonly string[]; references: readonly string[] }[],
): LevelProfile[] {
  const anyReferences = models.flatMap(({ references }) => references);
  const traces = models.flatMap(({ terms, references }, model) =>
    tracesOf(model, terms, references.length > 0 ? references : anyReferences)
  );
  const isOnlyStudy = ({ model }: Trace): boolean =>
    traces.filter((trace) => trace.model === model && trace.kind === "periods").length === 1;
  const sharePanel = (a: Trace, b: Trace): boolean => {
    const [own, other] = [new Set(a.estimated), new Set(b.estimated)];
    const shared = own.intersection(other).size;
    if (a.variable === b.variable && a.interaction === b.interaction) {
      return shared > 0 || String(a.references) === String(b.references);
    }
    return a.kind === "periods" && b.kind === "periods" &&
      (a.interaction === b.interaction || (isOnlyStudy(a) && isOnlyStudy(b))) &&
      String(a.references) === String(b.references) && 2 * shared > own.union(other).size;
  };
  const panels: Trace[][] = [];
  for (const trace of traces) {
    const panel = panels.find((panel) =>
      panel.every(({ model }) => model !== trace.model) &&
      panel.some((other) => sharePanel(other, trace))
    );
    if (panel) panel.push(trace);
    else panels.push([trace]);
  }
  return panels.map(profileOf);
}

function tracesOf(model: number, terms: readonly string[], references: readonly string[]): Trace[] {
  const omitted = Map.groupBy(references.flatMap(partsOf), ({ variable }) => variable);
  const found = terms.flatMap((term) => {
    const parts = partsOf(term);
    const referenced = parts.filter(({ variable, level }) => level && omitted.has(variable));
    // Of two such variables, as in `i(sex):i(year)`, time runs along the axis.
    const along = referenced.find(({ variable, level }) => areTimes(variable, [level!])) ??
      referenced[0];
    if (along === undefined) return [];
    const termAt = (level: string): string =>
      termOfParts(parts.map((part) => part === along ? { ...part, level } : part));
    const interaction = termOfParts(parts.filter((part) => part !== along));
    return { variable: along.variable, level: along.level!, interaction, termAt };
  });
  return Array.from(Map.groupBy(found, ({ termAt }) => termAt("")).values(), (family) => {
    const [{ variable, interaction, termAt }] = family;
    const estimated = family.map(({ level }) => level);
    const atZero = [...new Set(omitted.get(variable)!.map(({ level }) => level!))];
    const ordered = areOrdered([...atZero, ...estimated]);
    const references = atZero.filter((level) => !ordered || !isOffAxis(level, estimated));
    const isTime = areTimes(variable, [...references, ...estimated]);
    const kind = !ordered ? "words" : isTime ? "periods" : "numbers";
    return { model, variable, interaction, kind, estimated, references, termAt };
  });
}

function profileOf(traces: readonly Trace[]): LevelProfile {
  const [{ interaction, kind, termAt }] = traces;
  const all = [...new Set(traces.flatMap((trace) => [...trace.references, ...trace.estimated]))];
  return {
    variables: [...new Set(traces.map(({ variable }) => variable))],
    interaction: traces.every((trace) => trace.interaction === interaction) ? interaction : "",
    kind,
    levels: (kind === "words" ? all : inOrder(all)).map((level) => ({
      level,
      name: termAt(level),
      terms: traces.flatMap((trace) => trace.estimated.includes(level) ? trace.termAt(level) : []),
    })),
  };
}

/** A hyphen after a digit is part of a date or a range. Any other is a minus sign. */
const NUMBER = /(?:(?<!\d)-)?(?:\d+(?:\.\d+)?(?:e[+-]?\d+)?|\binf(?:inity)?\b)/gi;
/** Words that count backwards, as in `lead3`, `pre_2` and `m1`, where others count forwards. */
const BEFORE = /^(?:lead|pre|before|minus|m|f)[ _]?(?=\d)/i;
const AFTER = /^(?:lag|post|after|plus|p|l)[ _]?(?=\d)/i;
const MONTH = new RegExp(
  "^(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|" +
    "sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)(?![a-z])",
  "i",
);
const TIME_WORD =
  /year|time|period|quarter|month|week|date|event|\b(?:t|yr|qtr|days?|hours?|wave|rel|lag|lead)\b/i;
const CALENDAR = /^(?:1[6-9]|20)\d\d(?!\d)|^\d\d?:\d\d/;

/** The numbers in a level, the most significant first: a year comes before its month or quarter. */
function numbersIn(level: string): number[] {
  const numbers = Array.from(
    level.replaceAll("−", "-").replace(/- +/g, "-").matchAll(NUMBER),
    ([text]) => Number(text.replace(/inf.*/i, "Infinity")),
  );
  if (MONTH.test(level)) {
    const month = MONTHS.indexOf(level.slice(0, 3).toLowerCase());
    return [...numbers.slice(-1).map(Math.abs), month, ...numbers.slice(0, -1)];
  }
  const yearLast = /\d[ /.-]\d{4}$/.test(level) && !CALENDAR.test(level);
  if (yearLast) return [numbers.at(-1)!, ...numbers.slice(0, -1)];
  // "<-5" comes before "-5", and "5+" after "5".
  const side = /^[<≤]/.test(level) ? -1 : /^[>≥]|\+$/.test(level) ? 1 : 0;
  return numbers.length === 1 && side !== 0 ? [numbers[0], side] : numbers;
}

/** Whether most levels hold a number. */
function areOrdered(levels: readonly string[]): boolean {
  return 2 * levels.filter((level) => numbersIn(level).length > 0).length > levels.length;
}

/** By the numbers in them, so that "t-10" is before "t-2". Levels with none come last. */
function inOrder(levels: readonly string[]): string[] {
  const twoSided = [BEFORE, AFTER].every((side) => levels.some((level) => side.test(level)));
  const keys = new Map(
    levels.map((level) => [level, numbersIn(twoSided ? level.replace(BEFORE, "-") : level)]),
  );
  return levels.toSorted((a, b) => {
    const [left, right] = [keys.get(a)!, keys.get(b)!];
    if (left.length === 0 || right.length === 0) return right.length - left.length;
    for (let place = 0; place < Math.max(left.length, right.length); place++) {
      const [x, y] = [left[place] ?? 0, right[place] ?? 0];
      if (x !== y) return x < y ? -1 : 1;
    }
    return 0;
  });
}

/** Whether ordered levels are times, by their variable's name, as dates, or as they span zero. */
function areTimes(variable: string, levels: readonly string[]): boolean {
  return TIME_WORD.test(variable.replace(/[_\d]/g, " ")) ||
    levels.every((level) => CALENDAR.test(level) || MONTH.test(level)) ||
    (levels.includes("0") && levels.includes("-1") && levels.includes("-2"));
}

/** A code for the never treated, such as −1000, infinity or a word, has no place in time. */
function isOffAxis(reference: string, levels: readonly string[]): boolean {
  const [value] = numbersIn(reference);
  if (!Number.isFinite(value)) return true;
  const values = levels.map((level) => numbersIn(level)[0]).filter(Number.isFinite);
  if (values.length < 2 || Number.isNaN(Number(reference))) return false;
  const [first, last] = [Math.min(...values), Math.max(...values)];
  return Math.max(first - value, value - last) > 5 * (last - first);
}

/** A level as an axis shows it. */
export function axisLabel(level: string): string {
  return level.replace(/^([-+]?)inf(inity)?$/i, "$1∞").replace(/^-(?=[\d∞])/, "−");
}

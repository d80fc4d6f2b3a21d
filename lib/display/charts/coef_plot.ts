import { counted, INTERCEPT, withCommas } from "../../common/phrases.ts";
import { inProse, levelLabel, significant } from "../formats/figures.ts";
import { abridged, type Labeller } from "../formats/names.ts";
import { type Chart, chartOf, WIDTH } from "./chart.ts";
import { type Interval, intervalPanel, type Point, type Slot } from "./interval_panel.ts";
import { vegaText } from "./layers.ts";
import { axisLabel, type LevelProfile, levelProfiles } from "./level_profiles.ts";

const MOST_TERMS = 60;
const MOST_PROFILES = 8;
const MOST_SPELLED_OUT = 3;
const LONGEST_NAME = 48;

/** One model under one estimator. */
export interface PlottedModel {
  readonly label: string;
  readonly terms: readonly string[];
  /** The terms omitted as reference levels, such as `year::1988`. */
  readonly references: readonly string[];
  /** The terms whose levels count periods from treatment. */
  readonly relative: readonly string[];
  /** Computes the intervals of some of its terms, with any warnings on their method. */
  compute(terms: readonly string[]): { intervals: Interval[]; caveats: string[] };
}

/**
 * Estimates with their intervals, for one or several estimators or models. Each event study, or
 * other run of ordered levels, gets a panel, and the other terms share one beneath.
 *
 * @param rows the terms to draw, in order, with those that share a place together
 */
export function coefPlot(
  models: readonly PlottedModel[],
  level: number,
  rows: readonly (readonly string[])[] = models[0].terms.map((term) => [term]),
  label: Labeller = String,
): Chart {
  const shown = models.map(({ terms, references }) => {
    const own = new Set(terms);
    return { references, terms: rows.flat().filter((term) => own.has(term)) };
  });
  const profiles = levelProfiles(shown);
  const ordered = profiles.filter(({ kind }) => kind !== "words").slice(0, MOST_PROFILES);
  const inProfile = new Set(ordered.flatMap(({ levels }) => levels.flatMap(({ terms }) => terms)));
  // The intercept is on another scale, and would squash the rest.
  const hidesIntercept = rows.length > 1 && rows.some(([term]) => term === INTERCEPT);
  const others = rows.map((terms) => terms.filter((term) => !inProfile.has(term)))
    .filter(([term]) => term !== undefined && !(hidesIntercept && term === INTERCEPT));
  const slots = listedSlots(others.slice(0, MOST_TERMS), profiles, label);
  const beyond = new Set(others.slice(MOST_TERMS).flat());
  const series = models.map((model, i) => ({
    label: model.label,
    ...model.compute(shown[i].terms.filter((term) => !beyond.has(term))),
  }));
  const relative = new Set(models.flatMap(({ relative }) => relative));
  const title = `Estimate and ${levelLabel(level)} interval`;
  const parts = ordered.map((profile) => {
    const isRelative = profile.levels.some(({ terms }) => terms.some((term) => relative.has(term)));
    const names = [...new Set(profile.variables.map(label))];
    const axis = isRelative
      ? `${names.length === 1 ? names[0] : "Period"}, relative to treatment`
      : names.join(", or ");
    const slots = profile.levels.map(({ level, terms }) => ({ name: axisLabel(level), terms }));
    return intervalPanel(series, slots, { along: "x", slotTitle: axis, title }, {
      ...profile.interaction && { title: vegaText(label(profile.interaction)) },
      width: Math.min(720, Math.max(WIDTH, 8 * slots.length * series.length)),
      height: 240,
    });
  });
  if (slots.length > 0 || parts.length === 0) {
    const height = Math.max(1, slots.length) * (16 + 12 * series.length);
    const size = { width: WIDTH - 80, height };
    parts.push(intervalPanel(series, slots, { along: "y", slotTitle: "Term", title }, size));
  }

  const drawn = parts.flatMap(({ drawn }) => drawn);
  const hollow = ordered.filter(({ levels }) => levels.some(isReference)).map(({ kind }) => kind);
  if (slots.some(isReference)) hollow.push("words");
  const reference = hollow.every((kind) => kind === "periods") ? "period" : "level";
  const kind = ordered.some(({ kind }) => kind === "periods") ? "Event study" : "Coefficient plot";
  const names = series.map(({ label }) => label).join("; ");
  const description = `${kind} with ${levelLabel(level)} intervals: ${names}.`;
  return chartOf(parts.map(({ panel }) => panel), description, [
    series.length === 1 && `Intervals: ${names}.`,
    hollow.length > 0 && `The hollow point is the reference ${reference}.`,
    ...clippingRemarks(parts.flatMap(({ clipped }) => clipped), label, series.length > 1),
    drawn.some(({ lacksInterval }) => lacksInterval) &&
    "A point with no interval (× on a dotted line) has no positive variance.",
    drawn.some(({ needsCluster }) => needsCluster) &&
    "Some estimate rests on one cluster, so its interval is in doubt: see the table's notes.",
    ...new Set(series.flatMap(({ caveats }) => caveats)),
    hidesIntercept && "The intercept is not drawn.",
    others.length > MOST_TERMS && `The first ${MOST_TERMS} of ${withCommas(others.length)} terms.`,
  ]);
}

function isReference({ terms }: Pick<Slot, "terms">): boolean {
  return terms.length === 0;
}

/** A slot for each row, and for a factor's reference levels before its first. */
function listedSlots(rows: string[][], profiles: LevelProfile[], label: Labeller): Slot[] {
  const referencesBefore = new Map(
    profiles.filter(({ kind }) => kind === "words").map(({ levels }) => [
      levels.flatMap(({ terms }) => terms)[0],
      levels.filter(isReference).map(({ name }) => ({ name: label(name), terms: [] })),
    ]),
  );
  const referencesOf = ([first]: string[]): Slot[] => referencesBefore.get(first) ?? [];
  return rows.flatMap((terms) => [...referencesOf(terms), { name: label(terms[0]), terms }]);
}

/** What an arrow hides is given in figures, so that nothing is lost in print. */
function clippingRemarks(clipped: Point[], label: Labeller, namesSeries: boolean): string[] {
  if (clipped.length > MOST_SPELLED_OUT) {
    return [`Arrows mark ${counted(clipped.length, "interval")} that run off the chart.`];
  }
  return clipped.map((row) => {
    const [estimate, lower, upper] = [row.estimate, row.lower, row.upper]
      .map((value) => inProse(significant(value)));
    const name = abridged(label(row.term) + (namesSeries ? ` (${row.series})` : ""), LONGEST_NAME);
    return `Clipped at the arrow: ${name}, ${estimate} [${lower}, ${upper}].`;
  });
}

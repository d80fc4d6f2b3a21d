import { counted, INTERCEPT, withCommas } from "../../common/phrases.ts";
import { inProse, levelLabel, significant } from "../formats/figures.ts";
import { abridged } from "../formats/names.ts";
import { type Chart, chartOf, vegaText, WIDTH } from "./chart.ts";
import {
  type IntervalPanel,
  intervalPanel,
  lacksInterval,
  type Series,
  type Slot,
} from "./interval_panel.ts";
import { axisLabel, type LevelProfile, levelProfiles } from "./level_profiles.ts";

const MOST_TERMS = 60;
const MOST_PROFILES = 8;
const MOST_SPELLED_OUT = 3;
const LONGEST_NAME = 48;

type Labeller = (name: string) => string;

interface PlotOptions {
  readonly level: number;
  /** The terms omitted as reference levels, such as `year::1988`. */
  readonly references: readonly string[];
  /** The terms whose levels count periods from treatment. */
  readonly relative?: readonly string[];
  /** The terms to draw, in order. */
  readonly terms?: readonly string[];
  /** What to call a term or a variable. */
  readonly label?: Labeller;
  /** Whether some of these terms cannot be estimated without some cluster. */
  readonly needsCluster: (terms: string[]) => boolean;
}

/**
 * Estimates with their intervals, for one or several estimators or models. Each event study, or
 * other run of ordered levels, gets a panel of its own, and the other terms share one beneath.
 */
export function coefPlot(
  series: readonly Series[],
  { level, references, relative = [], terms = termsOf(series), label = String, needsCluster }:
    PlotOptions,
): Chart {
  const profiles = levelProfiles(terms, references);
  const ordered = profiles.filter(({ kind }) => kind !== "words").slice(0, MOST_PROFILES);
  const inProfile = new Set(ordered.flatMap(({ levels }) => levels.map(({ term }) => term)));
  // The intercept is on another scale, and would squash the rest.
  const hidesIntercept = terms.length > 1 && terms.includes(INTERCEPT);
  const others = terms.filter((term) =>
    !inProfile.has(term) && !(hidesIntercept && term === INTERCEPT)
  );
  const slots = listedSlots(others.slice(0, MOST_TERMS), profiles, label);
  const title = `Estimate and ${levelLabel(level)} interval`;
  const parts = ordered.map((profile) => {
    const isRelative = profile.levels.some(({ term }) => relative.includes(term));
    const axis = label(profile.variable) + (isRelative ? ", relative to treatment" : "");
    return profilePanel(series, profile, { title, slotTitle: axis }, label);
  });
  if (slots.length > 0 || parts.length === 0) parts.push(listPanel(series, slots, title));

  const drawn = parts.flatMap(({ drawn }) => drawn);
  const hollow = [
    ordered.filter(({ levels }) => levels.some(({ isReference }) => isReference))
      .map(({ kind }) => kind),
    slots.some(({ term }) => term === undefined) ? "words" : [],
  ].flat();
  const reference = hollow.every((kind) => kind === "periods") ? "period" : "level";
  const remarks = [
    series.length === 1 ? `Intervals: ${series[0].label}.` : [],
    hollow.length > 0 ? `The hollow point is the reference ${reference}.` : [],
    clippingRemarks(parts.flatMap(({ clipped }) => clipped), label, series.length > 1),
    drawn.some(lacksInterval)
      ? "A point with no interval (× on a dotted line) has no positive variance."
      : [],
    needsCluster([...new Set(drawn.map(({ term }) => term))])
      ? "Some estimate rests on one cluster, so its interval is in doubt: see the table's notes."
      : [],
    hidesIntercept ? "The intercept is not drawn." : [],
    others.length > MOST_TERMS
      ? `The first ${MOST_TERMS} of ${withCommas(others.length)} terms.`
      : [],
  ].flat();
  const kind = ordered.some(({ kind }) => kind === "periods") ? "Event study" : "Coefficient plot";
  const names = series.map(({ label }) => label).join("; ");
  const description = `${kind} with ${levelLabel(level)} intervals: ${names}.`;
  return chartOf(parts.map(({ panel }) => panel), { description, remarks });
}

function termsOf(series: readonly Series[]): string[] {
  return [...new Set(series.flatMap(({ coefficients }) => coefficients.map(({ term }) => term)))];
}

/** A slot for each term, and for a factor's reference levels before its first. */
function listedSlots(
  terms: readonly string[],
  profiles: readonly LevelProfile[],
  label: Labeller,
): Slot[] {
  const referencesBefore = new Map(
    profiles.filter(({ kind }) => kind === "words").map(({ levels }) => [
      levels.find(({ isReference }) => !isReference)!.term,
      levels.filter(({ isReference }) => isReference).map(({ term }) => ({ name: term })),
    ]),
  );
  return terms.flatMap((
    term,
  ) => [...referencesBefore.get(term) ?? [], { name: label(term), term }]);
}

function listPanel(
  series: readonly Series[],
  slots: readonly Slot[],
  title: string,
): IntervalPanel {
  const part = intervalPanel(series, slots, { along: "y", slotTitle: "Term", title });
  const height = Math.max(1, slots.length) * (16 + 12 * series.length);
  return { ...part, panel: { width: WIDTH - 80, height, ...part.panel } };
}

function profilePanel(
  series: readonly Series[],
  { interaction, levels }: LevelProfile,
  titles: { title: string; slotTitle: string },
  label: Labeller,
): IntervalPanel {
  const slots = levels.map(({ level, term, isReference }) => ({
    name: axisLabel(level),
    term: isReference ? undefined : term,
  }));
  const part = intervalPanel(series, slots, { along: "x", ...titles });
  const frame = {
    ...(interaction === "" ? {} : { title: vegaText(label(interaction)) }),
    width: Math.min(720, Math.max(WIDTH, 8 * slots.length * series.length)),
    height: 240,
  };
  return { ...part, panel: { ...frame, ...part.panel } };
}

/** What an arrow hides is given in figures, so that nothing is lost in print. */
function clippingRemarks(
  clipped: IntervalPanel["clipped"],
  label: Labeller,
  namesSeries: boolean,
): string[] {
  if (clipped.length > MOST_SPELLED_OUT) {
    return [`Arrows mark ${counted(clipped.length, "interval")} that run off the chart.`];
  }
  return clipped.map((row) => {
    const [estimate, lower, upper] = [row.estimate, row.lower, row.upper]
      .map((value) => inProse(significant(value)));
    const name = label(row.term) + (namesSeries ? ` (${row.series})` : "");
    return `Clipped at the arrow: ${
      abridged(name, LONGEST_NAME)
    }, ${estimate} [${lower}, ${upper}].`;
  });
}

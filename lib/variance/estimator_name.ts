import { LeaveoutError } from "../common/leaveout_error.ts";
import { shown, suggestion } from "../common/phrases.ts";

/**
 * The name of a variance estimator, or an alias. The `HC` names and `KSS` need a model without
 * clusters.
 */
export type Estimator =
  | "LCOC"
  | "LCOC-centered"
  | "HRK"
  | "CR0"
  | "CR1"
  | "CR2"
  | "CR3"
  | "jackknife"
  | "iid"
  | "LZ"
  | "BM"
  | "KSS"
  | "HC0"
  | "HC1"
  | "HC2"
  | "HC3";

const NAMES = [
  "LCOC",
  "LCOC-centered",
  "HRK",
  "CR0",
  "CR1",
  "CR2",
  "CR3",
  "jackknife",
  "iid",
] as const;

/** An estimator's own name. */
export type EstimatorName = typeof NAMES[number];

const UNCLUSTERED = new Map<string, EstimatorName>([
  ["KSS", "LCOC"],
  ["HC0", "CR0"],
  ["HC1", "CR1"],
  ["HC2", "CR2"],
  ["HC3", "CR3"],
]);

const KNOWN = new Map<string, EstimatorName>([
  ...NAMES.map((name) => [name, name] as const),
  ["LZ", "CR0"],
  ["BM", "CR3"],
  ...UNCLUSTERED,
]);

/** Stata's and fixest's words. */
const ELSEWHERE = new Map([
  ["robust", 'Did you mean "HC1"?'],
  ["hetero", 'Did you mean "HC1"?'],
  ["cluster", 'Did you mean "CR1", with .cluster()?'],
  ["twoway", 'Did you mean "CR1", with .cluster(a, b)?'],
]);

/** The estimator that a name or an alias stands for. */
export function estimatorName(typed: string, clustered: boolean): EstimatorName {
  const name = KNOWN.get(typed);
  if (name === undefined) {
    const nearest = ELSEWHERE.get(typed) ?? suggestion(String(typed), [...KNOWN.keys()]);
    const fault = typeof typed === "string"
      ? `There is no estimator "${typed}"`
      : `An estimator is a name, but this is ${shown(typed)}`;
    throw new LeaveoutError(
      "unknown-estimator",
      `${fault}. ${nearest.endsWith("?") ? `${nearest} ` : ""}` +
        `The estimators are ${NAMES.join(", ")}, and LZ and BM for CR0 and CR3.`,
    );
  }
  if (!clustered || !UNCLUSTERED.has(typed)) return name;
  throw new LeaveoutError(
    "needs-no-clusters",
    `"${typed}" is for a model without clusters. Its clustered form is "${name}".`,
  );
}

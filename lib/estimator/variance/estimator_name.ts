import { LeaveoutError } from "../../leaveout_error.ts";
import { shown, suggestion } from "../../phrases.ts";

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

/** The estimator that a name or an alias stands for. */
export function estimatorName(typed: string, clustered: boolean): EstimatorName {
  const name = KNOWN.get(typed);
  if (name === undefined) {
    const nearest = suggestion(String(typed), [...KNOWN.keys()]);
    throw new LeaveoutError(
      "unknown-estimator",
      `There is no estimator ${shown(typed)}. ${nearest.endsWith("?") ? `${nearest} ` : ""}` +
        `The estimators are ${NAMES.join(", ")}, and LZ and BM for CR0 and CR3.`,
    );
  }
  if (!clustered || !UNCLUSTERED.has(typed)) return name;
  throw new LeaveoutError(
    "needs-no-clusters",
    `"${typed}" is for a model without clusters. Its clustered form is "${name}".`,
  );
}

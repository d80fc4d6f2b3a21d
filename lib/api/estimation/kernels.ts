/** The options of Newey-West, Driscoll-Kraay and Conley errors, and the times or places they read. */

import { advisedNote, badArgument, LeaveoutError, type Note } from "../../common/messages.ts";
import { memoize, once } from "../../common/once.ts";
import { checkOptions, checkValue, checkWhole } from "../../common/options.ts";
import { counted, withCommas } from "../../common/phrases.ts";
import type { Dataset } from "../../data/column.ts";
import { VariableStore } from "../../formula/design/variable_store.ts";
import { columnVariable } from "../../formula/parse/terms.ts";
import type { Kernel, KernelName } from "../../variance/clusters/linearized_fit.ts";
import { rowsNeeded } from "../../variance/clusters/linearized_fit.ts";
import type { EstimatorName } from "../../variance/estimators.ts";
import { effectiveGroups, pairsInSpace, pairsInTime } from "../../variance/estimators/kernels.ts";
import type { Findings, InMemory, KernelOptions } from "./findings.ts";

/** With fewer periods, or fewer groups of rows that count as independent, tests are far too liberal. */
const FEW_PERIODS = 20, FEW_SPANS = 5, FEW_PLACES = 20;

const CONLEY_CALL = '.vcov("Conley", { km: 100, latitude: "lat", longitude: "lon" })';

/** Refuses what `.vcov` cannot take with this estimator, and copies the rest. */
export function checkedKernelOptions(
  name: EstimatorName,
  options: KernelOptions = {},
  data: Dataset,
): KernelOptions {
  if (name === "NW" || name === "DK") {
    checkOptions(options, name, ["lags"]);
    if (options.lags !== undefined) checkWhole("lags", options.lags, 0, 1e9);
  } else if (name === "Conley") {
    checkOptions(options, name, ["km", "latitude", "longitude"]);
    const { km, latitude, longitude } = options;
    if (typeof latitude !== "string" || typeof longitude !== "string" || latitude === longitude) {
      throw badArgument(`Conley needs a distance and two columns of degrees: ${CONLEY_CALL}.`);
    }
    checkValue(Number.isFinite(km) && km! > 0, "km", "a distance above zero", km);
    for (const column of [latitude, longitude]) data.column(column, "locate rows by");
  } else if (JSON.stringify(options) !== "{}") {
    throw badArgument(
      `${name} takes no options. Each setting has a call of its own, as in .cluster("state").`,
    );
  }
  return { ...options };
}

interface DescribedKernel extends Kernel {
  /** The estimator's name, with its lags or its distance. */
  readonly label: string;
  notes(): Note[];
}

export type Kernels = (name: KernelName) => DescribedKernel;

/** A fit's kernels, each made on first use. One that the model says too little for is refused. */
export function kernelsOf({ memory }: Findings, options: KernelOptions = {}): Kernels {
  const made = new Map<KernelName, DescribedKernel>();
  return (name) =>
    memoize(made, name, () => {
      if (memory === undefined) throw rowsNeeded(name);
      return name === "Conley" ? inSpace(memory, options) : inTime(memory, name, options);
    });
}

/** A column in the order of the fit's rows. An estimator never drops a row, so a bad one is refused. */
function inFitOrder(
  { rows, model }: InMemory,
  values: ArrayLike<number>,
  isValid: (value: number) => boolean,
  code: string,
  need: string,
): Float64Array {
  const bad = rows.filter((row) => !isValid(values[row]));
  if (bad.length === 0) return Float64Array.from(model.projection.sample.order, (i) => values[i]);
  const [first] = bad, isMissing = code === "missing-time" || Number.isNaN(values[first]);
  throw new LeaveoutError(
    code,
    `${need}, but data row ${withCommas(first + 1)} has ${isMissing ? "none" : values[first]}` +
      `${bad.length > 1 ? `, one of ${counted(bad.length, "bad row")}` : ""}. Correct the data, ` +
      "or leave such rows out with .where().",
  );
}

/** (n − 1) ÷ (n − K), where K counts every parameter. */
function parameterFactor({ model: { linearized } }: InMemory): number {
  return (linearized.n - 1) / linearized.residualFreedom;
}

function inTime(memory: InMemory, name: "NW" | "DK", options: KernelOptions): DescribedKernel {
  const { panel, notes: known } = memory.frame;
  if (panel === undefined) {
    throw new LeaveoutError(
      "needs-panel",
      `${name} needs to know the order in time. Give it as in .panel("state", "year"), or ` +
        '.panel("year") for a single series.',
    );
  }
  const read = (values: ArrayLike<number>, column: string): Float64Array =>
    inFitOrder(memory, values, (x) => x >= 0, "missing-time", `${name} needs each row's ${column}`);
  const periods = read(panel.periods(), `time in "${panel.index.time.name}"`);
  const series = name === "NW"
    ? read(panel.unit.codes, `unit in "${panel.unit.name}"`)
    : new Float64Array(periods.length);
  const T = new Set(periods).size, { lags = Math.floor(Math.sqrt(Math.sqrt(T))) } = options;
  if (T < 2) {
    const fault = `${name} needs two periods or more, but every row used is in one.`;
    throw new LeaveoutError("one-period", `${fault} Use "HC1", or clusters.`);
  }
  const label = `${name} (${counted(lags, "lag")})`;
  const isFew = T < FEW_PERIODS || new Set(series).size * T < FEW_SPANS * (lags + 1);
  const few = advisedNote(
    "few-periods",
    `With only ${T} periods, tests under ${label} may reject far too often.`,
    T < FEW_PERIODS ? "If there are many units, cluster by them instead." : "Use fewer lags.",
  );
  return {
    ...pairsInTime(series, periods, lags),
    factor: T / (T - 1) * parameterFactor(memory),
    freedom: T - 1,
    label,
    notes: () => [...panel.notes.filter((note) => !known.includes(note)), ...isFew ? [few] : []],
  };
}

function inSpace(memory: InMemory, { km, latitude, longitude }: KernelOptions): DescribedKernel {
  if (km === undefined) {
    const mend = `Set them on the model: ${CONLEY_CALL}.`;
    throw new LeaveoutError(
      "needs-coordinates",
      `Conley needs a distance and coordinates. ${mend}`,
    );
  }
  const { data, rows, model } = memory;
  const degrees = (what: string, name: string, most: number): Float64Array =>
    inFitOrder(
      memory,
      new VariableStore({ data, rows }).numbers(columnVariable(name), "locate rows by"),
      (value) => Math.abs(value) <= most,
      "bad-coordinates",
      `Conley needs each row's ${what} in "${name}", in degrees from -${most} to ${most}`,
    );
  const kernel = {
    ...pairsInSpace(degrees("latitude", latitude!, 90), degrees("longitude", longitude!, 360), km),
    factor: parameterFactor(memory),
    freedom: model.linearized.residualFreedom,
    label: `Conley (${Number.isInteger(km) ? withCommas(km) : km} km)`,
  };
  const notes = once(() => {
    const places = Math.round(effectiveGroups(kernel));
    return places >= FEW_PLACES ? [] : [advisedNote(
      "few-places",
      `The rows amount to only about ${counted(places, "far-apart place")}, so tests under ` +
        `${kernel.label} may reject far too often.`,
      "Use a shorter distance, or cluster by region and use the calibrated test.",
    )];
  });
  return { ...kernel, notes };
}

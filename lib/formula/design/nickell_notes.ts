import type { Note } from "../../common/note.ts";
import { keyOf, reachOf } from "../parse/expression.ts";
import type { ParsedModel } from "../parse/specification.ts";
import { type Term, type Variable, variablesOf } from "../parse/variable.ts";
import { usedLevels } from "./levels.ts";
import type { Grouping } from "./model_frame.ts";
import type { Panel } from "./panel.ts";

/** A warning for a lag of the outcome beside unit effects, be they absorbed or dummies. */
export function nickellNotes(
  model: ParsedModel,
  { unit, index }: Panel,
  effects: readonly Grouping[],
  isCategorical: (variable: Variable) => boolean,
  rows: Int32Array,
): Note[] {
  const lag = variablesOf([...model.instrumented, ...model.terms])
    .find((variable) => isLagOf(model.outcome, variable));
  if (lag === undefined) return [];
  const columns = ({ variables }: Term) =>
    variables.map((each) => keyOf(each.expression)).sort().join();
  const dummies = model.terms.some((term) =>
    term.variables.every(isCategorical) && columns(term) === columns(index.unit)
  );
  if (!dummies && !effects.some((effect) => liesWithin(effect, unit, rows))) return [];
  const periods = Math.round(rows.length / usedLevels(unit, rows).length);
  const message = `"${lag.name}" is a lag of the outcome, so with effects for "${unit.name}" the ` +
    `estimates have Nickell's bias, of order 1/T. Here T is about ${periods}, and neither more ` +
    "units nor any standard error removes it.";
  return [{ code: "nickell-bias", message }];
}

/** Whether a variable reads each of the outcome's columns further back than the outcome begins. */
function isLagOf(outcome: Variable, variable: Variable): boolean {
  const readings = reachOf(variable.expression);
  return reachOf(outcome.expression).every(({ name, least }) =>
    readings.some((reading) => reading.name === name && reading.most > least)
  );
}

function liesWithin({ codes, count }: Grouping, unit: Grouping, rows: Int32Array): boolean {
  const units = new Int32Array(count);
  for (const row of rows) units[codes[row]] = unit.codes[row];
  return rows.every((row) => units[codes[row]] === unit.codes[row]);
}

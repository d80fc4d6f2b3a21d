import { LeaveoutError } from "../../common/leaveout_error.ts";
import { hasShift } from "./expression.ts";
import { type ParsedModel, variablesUsed } from "./specification.ts";
import { type Term, termName, termOf } from "./variable.ts";

/** Refuses a term in two roles that exclude each other, and a lag with no panel to take it in. */
export function checkRoles(model: ParsedModel): void {
  const { terms, instrumented, instruments } = model;
  const outcome = [termOf([model.outcome])];
  const slopes = model.effects.flatMap(({ slopes = [] }) => slopes.map((slope) => termOf([slope])));
  refuseShared(
    outcome,
    terms,
    "outcome-as-regressor",
    "the outcome and a regressor. Remove it from the regressors.",
  );
  refuseShared(
    outcome,
    slopes,
    "outcome-as-regressor",
    "the outcome and an absorbed slope. Remove the slope.",
  );
  refuseShared(
    outcome,
    instrumented,
    "outcome-as-regressor",
    'the outcome and instrumented. Name a regressor before the "~" of the instruments.',
  );
  refuseShared(
    outcome,
    instruments,
    "outcome-as-instrument",
    "the outcome and an instrument. Remove it from the instruments.",
  );
  refuseShared(
    instrumented,
    instruments,
    "instruments-itself",
    "instrumented and an instrument. If it needs no instrument, make it a plain regressor.",
  );
  refuseShared(
    instrumented,
    terms,
    "instrumented-and-regressor",
    "instrumented and a regressor or control. Remove it from those: an instrumented term is " +
      "in the model already.",
  );
  refuseShared(
    instruments,
    terms,
    "instrument-and-regressor",
    "an instrument and a regressor or control. List as instruments only what the model " +
      "excludes: the regressors and controls join the first stage by themselves.",
  );
  checkShifts(model);
}

function refuseShared(
  some: readonly Term[],
  others: readonly Term[],
  code: string,
  roles: string,
): void {
  const keys = new Set(others.map((term) => term.key));
  const shared = some.find((term) => keys.has(term.key));
  if (shared) throw new LeaveoutError(code, `"${termName(shared)}" is both ${roles}`);
}

function checkShifts(model: ParsedModel): void {
  const { panel, conditions } = model;
  const unable = panel
    ? [...panel.unit.variables, panel.time]
    : [...variablesUsed(model), ...conditions];
  const name = unable.find(({ expression }) => hasShift(expression))?.name;
  if (name === undefined) return;
  throw panel
    ? new LeaveoutError(
      "bad-argument",
      `A panel's unit and time cannot be lagged, as "${name}" is. Name the columns.`,
    )
    : new LeaveoutError(
      "needs-panel",
      `Cannot compute "${name}": lags, leads and differences need to know the unit and the time. ` +
        'Name them, as in .panel("state", "year").',
    );
}

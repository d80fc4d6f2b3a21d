/** What is not built for engines, each with its mend. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { parseSpecification } from "../../formula/parse/specification.ts";
import { estimatorName } from "../../variance/estimators.ts";
import { rowsNeeded } from "../../variance/source/linearized_fit.ts";
import type { Request } from "../estimation/findings.ts";

const READ_IT = "Read the data or a sample of it with readData";

export function notInEngine(what: string, mend: string): LeaveoutError {
  return new LeaveoutError("not-in-engine", `${what} cannot run in an engine. ${mend}`);
}

export function refuseUnbuilt({ specification, data, estimator }: Request): void {
  const { panel, instruments, offset, sunab, effects, outcome } = parseSpecification(
    specification,
    data,
  );
  const sloped = effects.find(({ slopes }) => slopes?.length);
  if (specification.family === "poisson") throw notInEngine("Poisson", `${READ_IT}, or use lm.`);
  if (instruments.length > 0) {
    throw notInEngine(
      "Two-stage least squares",
      `${READ_IT}. The first stage and the reduced form do run there, as models of their own.`,
    );
  }
  if (panel) {
    throw notInEngine(
      "A panel's lags",
      `Store them as columns and leave out .panel(). ${READ_IT} otherwise.`,
    );
  }
  if (offset) {
    throw notInEngine(
      "An offset",
      `Subtract it from the outcome: I(${outcome.name} - ${offset.name}).`,
    );
  }
  if (estimator && estimatorName(estimator, specification.clusters.length > 0) === "HRK") {
    throw rowsNeeded("HRK");
  }
  if (sunab) throw notInEngine("sunab()", `${READ_IT}, or interact cohorts and periods with i().`);
  if (sloped) {
    const [{ name }] = sloped.variables;
    throw notInEngine(
      "An absorbed slope",
      `Absorb ${name} and add .controls("factor(${name}):${sloped.slopes![0].name}"). ${READ_IT} ` +
        "if it has many levels.",
    );
  }
}

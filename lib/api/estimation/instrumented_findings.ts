import type { Design } from "../../formula/design/model_frame.ts";
import { combinedSolution, twoStageLeastSquares } from "../../models/instruments.ts";
import { linearize, linearModel } from "../../models/least_squares.ts";
import type { Findings, Request } from "./findings.ts";
import { findingsOf, prepare } from "./in_memory.ts";

/** The design of the reduced form: the instruments take the place of the instrumented columns. */
function reducedDesign(design: Design): Design {
  const exogenous = design.columns.filter(({ instrumented }) => !instrumented);
  const moved = design.columns.length - exogenous.length;
  return {
    ...design,
    columns: [...exogenous, ...design.instruments],
    instruments: [],
    aggregates: design.aggregates.map(({ name, place, parts }) => ({
      name,
      place: place - moved,
      parts: parts.map(({ column, weight }) => ({ column: column - moved, weight })),
    })),
    columnsIn: design.firstStageIn,
  };
}

export function findInstrumented(request: Request): Findings {
  const { sample, notes, ...prepared } = prepare(request),
    { design } = prepared,
    { weights } = request.specification;
  const { second, first, solutions } = twoStageLeastSquares(sample, design);
  const instrumented = design.columns.filter(({ instrumented }) => instrumented);
  const instruments = design.instruments.map(({ name }) => name),
    from = first.contrasts.length - instruments.length;

  function findings(outcome: number): Findings {
    const reduced = reducedDesign(design), offsetIn = (): undefined => undefined;
    const own = outcome === 0
      ? reduced
      : { ...reduced, outcome: instrumented[outcome - 1], offset: undefined, offsetIn };
    const model = linearModel(first, solutions()[outcome], own.offset);
    const found = findingsOf({ ...prepared, design: own, model }, weights, notes);
    // The instruments are shown where the instrumented terms were.
    const others = found.terms.slice(0, -instruments.length);
    return {
      ...found,
      terms: others.toSpliced(Number(design.intercept), 0, ...found.terms.slice(others.length)),
    };
  }

  function regress(multiples: readonly number[]): Pick<Findings, "terms" | "linearized"> {
    const solution = combinedSolution(solutions(), multiples);
    return {
      terms: instruments.map((name, j) => ({
        name,
        estimate: solution.coefficients[from + j],
        contrast: first.contrasts[from + j],
      })),
      linearized: linearize(first, solution),
    };
  }

  const stages = {
    instrumented: instrumented.map(({ name }) => name),
    instruments,
    findings,
    regress,
  };
  return { ...findingsOf({ ...prepared, model: second }, weights, notes), stages };
}

import { ols } from "../../models/least_squares.ts";
import type { Findings, Request } from "./findings.ts";
import { findPoisson } from "./glm_findings.ts";
import { findingsOf, prepare } from "./in_memory.ts";
import { findInstrumented } from "./instrumented_findings.ts";

function findLeastSquares(request: Request): Findings {
  const { sample, notes, ...prepared } = prepare(request);
  const model = ols(sample, prepared.design);
  return findingsOf({ ...prepared, model }, request.specification.weights, notes);
}

export function findInMemory(request: Request): Findings {
  const { family, iv } = request.specification;
  if (family === "poisson") return findPoisson(request);
  return iv === undefined ? findLeastSquares(request) : findInstrumented(request);
}

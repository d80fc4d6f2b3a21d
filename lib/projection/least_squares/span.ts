/** What a design spans, and the two things done with it: combining it, and projecting it out. */

import { Dense } from "../../numeric/matrix/dense.ts";
import { scale } from "../../numeric/matrix/vectors.ts";
import { sharedFloats } from "../../numeric/memory/shared_arrays.ts";
import { withWorkspace } from "../../numeric/memory/workspace.ts";
import { addCombinations, type Columns, crossProduct } from "../../numeric/solvers/columns.ts";
import type { Part } from "../../numeric/threads/job.ts";
import { runParts } from "../../numeric/threads/run_parts.ts";
import { absorb, type Absorber } from "../effects/absorber.ts";

/** Its columns are weighted, and in the sample's order. */
export interface Span {
  readonly n: number;
  /** Q: an orthonormal basis for the regressors, after all the effects are projected out. */
  readonly basis: Columns;
  readonly absorber?: Absorber;
}

/** The z = Qc of each contrast, in shared arrays. */
export function contrastColumns({ basis, n }: Span, contrasts: Columns): Float64Array[] {
  const columns = contrasts.map(() => sharedFloats(n));
  withWorkspace(() => addCombinations(columns, Dense.fromRows(contrasts, 0, basis.length), basis));
  return columns;
}

/** Takes QQ′v from each shared column v, and returns each Q′v. */
export function removeBasis({ basis }: Span, columns: Columns): Float64Array[] {
  return withWorkspace(() => {
    const loadings = crossProduct(columns, basis), found = loadings.toRows();
    scale(loadings.entries, -1);
    addCombinations(columns, loadings, basis);
    return found;
  });
}

export function absorptionPart(
  input: { columns: Columns; absorber: Absorber },
  { index }: Part,
): void {
  absorb(input.columns[index], input.absorber);
}

/** Replaces each shared column v by Mv, its residual on the regressors and all the effects. */
export function annihilate(span: Span, columns: Columns): void {
  const { absorber, n } = span, parts = columns.length;
  if (absorber) {
    const input = { columns, absorber };
    runParts({ module: import.meta.url, task: absorptionPart, input, parts, cost: 10 * parts * n });
  }
  removeBasis(span, columns);
}

import type { Matrix } from "../../numeric/matrix/ml_matrix.ts";
import type { Columns } from "../../numeric/solvers/columns.ts";
import { addScaled, dot, scale } from "../../numeric/matrix/vectors.ts";
import { hrkForm, hrkVariance } from "../spectra/hrk.ts";
import type { Spectra } from "../spectra/spectra.ts";
import type { ClusterScores } from "../cluster_scores.ts";

/**
 * Whether B exists for every combination of these contrasts, as one arbitrary combination shows.
 */
function allExist(spectra: Spectra, contrasts: Columns): boolean {
  if (contrasts.length === 0) return true;
  const mixture = new Float64Array(contrasts[0].length);
  contrasts.forEach((contrast, j) => addScaled(mixture, contrast, 1.5 + Math.sin(j + 1)));
  return hrkForm(spectra, scale(mixture, 1 / Math.sqrt(dot(mixture, mixture)))) !== undefined;
}

/** û′Bû, with NaN wherever no B makes it unbiased. */
export function hrk(clusters: ClusterScores): Matrix {
  const { contrasts, essential } = clusters, spectra = clusters.regression.spectra();
  const entries = hrkVariance(spectra, contrasts);
  const variance = clusters.matrix(entries ?? new Float64Array(contrasts.length ** 2).fill(NaN));
  const candidates = contrasts.filter((_, j) => essential[j].length === 0);
  if (entries === undefined || allExist(spectra, candidates)) return variance;

  const defined = candidates.filter((contrast) => allExist(spectra, [contrast]));
  const jointly = allExist(spectra, defined);
  return variance.apply((i, j) => {
    const exists = defined.includes(contrasts[i]) && defined.includes(contrasts[j]);
    if (!exists || (i !== j && !jointly)) variance.set(i, j, NaN);
  });
}

/** (z′z)² / Σ z_g′B_g z_g. */
export function hrkFreedom({ contrasts, essential, regression }: ClusterScores): number[] {
  return contrasts.map((contrast, j) =>
    essential[j].length > 0 ? NaN : hrkForm(regression.spectra(), contrast)?.freedom ?? NaN
  );
}

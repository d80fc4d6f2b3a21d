/**
 * The variance estimators of one contrast as functions of the errors, on a design that stays fixed.
 */

import { adjustedWeights } from "../../variance/sums/adjusted_weights.ts";
import { hrkForm } from "../../variance/spectra/hrk.ts";
import { constantColumn } from "../../projection/hat/hat.ts";
import { outcomeWeights } from "../../projection/least_squares/least_squares.ts";
import { blockOf, type Spectra, spectralObstacle } from "../../variance/spectra/spectra.ts";
import { usualCrossfit } from "../../variance/estimators.ts";
import { Dense } from "../../numeric/matrix/dense.ts";
import { product } from "../../numeric/matrix/products.ts";
import type { Columns } from "../../numeric/solvers/columns.ts";
import { addScaled, dot, dotByRun } from "../../numeric/matrix/vectors.ts";
import { withWorkspace } from "../../numeric/memory/workspace.ts";
import type { Note } from "../../common/note.ts";
import type { Estimates } from "../tests/coefficients.ts";
import {
  type ClusterNamer,
  essentialNotes,
  undefinedHrkNote,
} from "../../api/notes/variance_notes.ts";

/** Some repetitions, for a contrast of unit length. */
export interface Draws {
  /** Each one's z_g′y_g. */
  readonly outcomes: Columns;
  /** Each one's weighted mean of y. */
  readonly means: readonly number[];
  readonly residuals: Columns;
}

export interface SimulatedEstimator {
  readonly name: string;
  readonly freedom: number;
  /** Absent where the estimator is undefined. */
  readonly estimate?: (draws: Draws) => ArrayLike<number>;
}

/** û′Bû for each column û. */
function quadraticForm(
  { hat: { starts }, clusters }: Spectra,
  blocks: Float64Array,
  columns: Columns,
): Float64Array {
  const out = new Float64Array(columns.length);
  clusters.forEach((cluster, g) =>
    withWorkspace(() => {
      const rank = cluster.values.length, rows = Dense.fromRows(columns, starts[g], starts[g + 1]);
      const parts = product(rows, Dense.from(cluster.vectors!, rank, rows.columns).transposed);
      const images = product(parts, Dense.from(blockOf(blocks, cluster), rank, rank));
      for (let i = 0; i < out.length; i++) out[i] += dot(parts.row(i), images.row(i));
    })
  );
  return out;
}

function simulatedHrk(
  { terms, variances }: Estimates,
  nameClusters: ClusterNamer,
  notes: Note[],
): SimulatedEstimator {
  const { regression, contrasts, essential } = variances.scores,
    absent = { name: "HRK", freedom: NaN };
  const obstacle = spectralObstacle(regression.hat);
  if (obstacle) notes.push({ code: obstacle.code, message: obstacle.message });
  if (obstacle || essential[0].length > 0) return absent;
  const spectra = regression.spectra(true), form = hrkForm(spectra, contrasts[0]);
  if (form) {
    return {
      name: "HRK",
      freedom: form.freedom,
      estimate: (draws) => quadraticForm(spectra, form.blocks, draws.residuals),
    };
  }
  notes.push(undefinedHrkNote(terms, spectra, nameClusters));
  return absent;
}

/** LZ, CR2, BM, LCOC and HRK, and centered LCOC where that is the default. */
export function simulatedEstimators(
  estimate: Estimates,
  nameClusters: ClusterNamer,
): { estimators: SimulatedEstimator[]; notes: Note[] } {
  const { variances } = estimate, { regression, contrasts, essential } = variances.scores;
  const { hat, sample: { starts } } = regression;
  const [z] = outcomeWeights(hat, contrasts);
  const [v] = adjustedWeights(hat, contrasts, -0.5), [w] = adjustedWeights(hat, contrasts, -1);
  const constant = dotByRun(z, constantColumn(hat), starts);

  const squares = (weights: Float64Array) => ({ residuals }: Draws): number[] =>
    residuals.map((column) => dotByRun(weights, column, starts)).map((scores) =>
      dot(scores, scores)
    );
  const crossfit = (centers: boolean) => ({ outcomes, means, residuals }: Draws): number[] =>
    residuals.map((column, i) =>
      dot(
        addScaled(outcomes[i].slice(), constant, centers ? -means[i] : 0),
        dotByRun(w, column, starts),
      )
    );
  const ifEstimable = <T>(form: T): T | undefined => essential[0].length === 0 ? form : undefined;

  const notes = essentialNotes(estimate, nameClusters);
  const estimators = [
    { name: "LZ", freedom: variances.freedom("CR0")[0], estimate: squares(z) },
    { name: "CR2", freedom: variances.freedom("CR2")[0], estimate: squares(v) },
    { name: "BM", freedom: variances.freedom("CR3")[0], estimate: ifEstimable(squares(w)) },
    ...[...new Set(["LCOC", usualCrossfit(regression)])].map((name) => ({
      name,
      freedom: variances.freedom("LCOC")[0],
      estimate: ifEstimable(crossfit(name !== "LCOC")),
    })),
    simulatedHrk(estimate, nameClusters, notes),
  ];
  return { estimators, notes };
}

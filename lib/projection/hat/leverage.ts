import { squareRoot } from "../../numeric/matrix/cholesky.ts";
import { chunkRows } from "../../numeric/solvers/columns.ts";
import { Tally } from "../../numeric/matrix/tally.ts";
import { forEachChunk, withWorkspace } from "../../numeric/memory/workspace.ts";
import { type Crossed, inverseBlock } from "../effects/crossed.ts";
import { localDummies, subtractDummies, tallyRun } from "../effects/dummies.ts";
import { type Effect, entriesOf, levelRuns } from "../effects/effect.ts";
import { localWithin, removeLocal, type Within } from "../effects/within.ts";
import { type Hat, loadBasis } from "./hat.ts";

function addSquares(out: Float64Array, start: number, values: Float64Array): void {
  for (let i = 0; i < values.length; i++) out[start + i] += values[i] * values[i];
}

/** Adds d′Γd for each row's dummies d. */
function addOwn(
  out: Float64Array,
  { dummies: { codes, entries, count }, inverse, diagonal }: Crossed,
): void {
  for (let e = 0; e < codes.length; e++) {
    for (let f = 0; f < codes.length; f++) {
      if (diagonal && e !== f) continue;
      const left = codes[e], right = codes[f], a = entries[e], b = entries[f];
      for (let i = 0; i < out.length; i++) {
        out[i] += (a ? a[i] : 1) * (b ? b[i] : 1) *
          inverse[diagonal ? left[i] : left[i] * count + right[i]];
      }
    }
  }
}

/**
 * Adds m′Γm − 2d′Γm, where m is what the effect `swept` explains of the row's d. That is Σ u_j m_j,
 * over the row's entries u_j for the effect and its slopes, and its level's coefficients m_j.
 */
function addCentering(out: Float64Array, { dummies, inverse }: Crossed, swept: Effect): void {
  const { codes, entries, count, rootWeights } = dummies;
  const runs = levelRuns(swept), parts = entriesOf(swept, rootWeights);
  const tallies = parts.map(() => new Tally(count)), pulled = new Float64Array(count);
  for (let run = 0; run < swept.weights.length; run++) {
    const weight = swept.weights[run];
    for (let j = 0; j < parts.length; j++) tallyRun(tallies[j], dummies, parts[j], runs, run);
    // Every tally meets the same keys in the same order.
    const { keys, count: touched } = tallies[0];
    for (let j = 0; j < parts.length; j++) {
      const u = parts[j], { totals } = tallies[j];
      for (let a = 0; a < touched; a++) {
        let sum = 0;
        for (let b = 0; b < touched; b++) sum += inverse[keys[a] * count + keys[b]] * totals[b];
        pulled[keys[a]] = sum / weight;
      }
      for (let k = 0; k < parts.length; k++) {
        const v = parts[k], others = tallies[k].totals;
        let center = 0;
        for (let a = 0; a < touched; a++) center += pulled[keys[a]] * others[a] / weight;
        for (let at = runs.starts[run]; at < runs.starts[run + 1]; at++) {
          const i = runs.order ? runs.order[at] : at;
          let change = center * (v ? v[i] : 1);
          for (let e = 0; k === j && e < codes.length; e++) {
            change -= 2 * (entries[e]?.[i] ?? 1) * pulled[codes[e][i]];
          }
          out[i] += (u ? u[i] : 1) * change;
        }
      }
    }
  }
}

/** With several nested effects, adds the squares of D̃F′, where F′F = Γ, a column at a time. */
function addTransformed(out: Float64Array, crossed: Crossed, within: Within): void {
  const { starts } = within, tally = new Tally(Math.max(crossed.dummies.count, within.inner.count));
  for (let g = 0; g + 1 < starts.length; g++) {
    withWorkspace(() => {
      const dummies = localDummies(crossed.dummies, starts[g], starts[g + 1], tally);
      const local = localWithin(within, g, tally),
        column = new Float64Array(starts[g + 1] - starts[g]);
      const triangle = squareRoot(inverseBlock(crossed, dummies.levels));
      for (let j = 0; j < triangle.rows; j++) {
        subtractDummies(column.fill(0), dummies, triangle.row(j));
        addSquares(out, starts[g], removeLocal(column, local));
      }
    });
  }
}

/** The diagonal of H. */
export function leverageOf(hat: Hat): Float64Array {
  const { crossed, within } = hat, out = new Float64Array(hat.n);
  if (within && within.inner.count > 0) addTransformed(out, crossed, within);
  else {
    addOwn(out, crossed);
    if (within) addCentering(out, crossed, within.leading);
  }
  forEachChunk(0, out.length, chunkRows(hat.width), (start, end) => {
    const basis = loadBasis(hat, start, end);
    for (let j = 0; j < basis.rows; j++) addSquares(out, start, basis.row(j));
  });
  // Rounding can carry a leverage of 0 or 1 just outside.
  for (let i = 0; i < out.length; i++) out[i] = Math.min(1, Math.max(0, out[i]));
  return out;
}

import { squareRoot } from "../../numeric/cholesky.ts";
import { chunkRows } from "../../numeric/columns.ts";
import { Dense } from "../../numeric/dense.ts";
import type { Part } from "../../numeric/job.ts";
import { runParts, runsOf, shareOf } from "../../numeric/parallel.ts";
import { Tally } from "../../numeric/sparse.ts";
import { forEachChunk, sharedFloats, withWorkspace } from "../../numeric/workspace.ts";
import { type Crossed, inverseBlock, writeExpanded } from "../effects/crossed.ts";
import { localDummies, subtractDummies, tallyRun } from "../effects/dummies.ts";
import { type Effect, entriesOf, levelRuns, type Runs } from "../effects/effect.ts";
import { localWithin, removeLocal, type Within } from "../effects/within.ts";
import type { Hat } from "./hat.ts";

function addSquares(out: Float64Array, start: number, values: Float64Array): void {
  for (let i = 0; i < values.length; i++) out[start + i] += values[i] * values[i];
}

/** Adds d′Γd for the dummies d of each row from `start` to `end`. */
function addOwn(out: Float64Array, crossed: Crossed, start: number, end: number): void {
  const { dummies: { codes, entries, count }, inverse, diagonal } = crossed;
  for (let e = 0; e < codes.length; e++) {
    for (let f = 0; f < codes.length; f++) {
      if (diagonal && e !== f) continue;
      const left = codes[e], right = codes[f], a = entries[e], b = entries[f];
      for (let i = start; i < end; i++) {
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
export function centeringPart(
  input: { out: Float64Array; crossed: Crossed; swept: Effect; runs: Runs },
  part: Part,
): void {
  const { out, crossed: { dummies, inverse }, swept, runs } = input;
  const { codes, entries, count, rootWeights } = dummies;
  const [first, end] = runsOf(part, runs.starts), parts = entriesOf(swept, rootWeights);
  const tallies = parts.map(() => new Tally(count)), pulled = new Float64Array(count);
  for (let run = first; run < end; run++) {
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

/** Adds what each row has by itself, and so completes it. */
export function rowPart(input: { out: Float64Array; hat: Hat; own: boolean }, part: Part): void {
  const { out, hat: { n, basis, width, crossed }, own } = input;
  forEachChunk(...shareOf(part, n), chunkRows(width - basis.length + 1), (start, end) => {
    if (own) addOwn(out, crossed, start, end);
    for (const column of basis) addSquares(out, start, column.subarray(start, end));
    const expanded = Dense.empty(width - basis.length, end - start);
    writeExpanded(crossed, start, expanded);
    for (let j = 0; j < expanded.rows; j++) addSquares(out, start, expanded.row(j));
    // Rounding can carry a leverage of 0 or 1 just outside.
    for (let i = start; i < end; i++) out[i] = Math.min(1, Math.max(0, out[i]));
  });
}

/** The diagonal of H. */
export function leverageOf(hat: Hat): Float64Array {
  const { crossed, within, n } = hat, out = sharedFloats(n), module = import.meta.url;
  const own = !within || within.inner.count === 0;
  if (!own) addTransformed(out, crossed, within);
  else if (within) {
    const input = { out, crossed, swept: within.leading, runs: levelRuns(within.leading) };
    runParts({ module, task: centeringPart, input, cost: 20 * n });
  }
  runParts({ module, task: rowPart, input: { out, hat, own }, cost: n * (hat.width + 4) });
  return out;
}

/**
 * Least squares on columns so nearly collinear that even QR loses digits, such as powers of a year.
 * Each such column is replaced by its small remainder on the others, worked out in twice the
 * precision, and the fit is made again. The span is the same, so the fit is too.
 */

import { addScaledExactly } from "../../numeric/matrix/exact_sum.ts";
import { addScaled } from "../../numeric/matrix/vectors.ts";
import { type LeastSquares, leastSquares } from "./least_squares.ts";
import type { Constant, Source } from "./prepare_columns.ts";
import type { Sample } from "../sample/sample.ts";

/** A column is replaced if terms this many times its remainder cancel in it… */
const LEAST_CANCELLED = 1e6;
/** …and terms smaller than this are left in. */
const LEAST_TERM = 10;
/** With more terms than this for each column, the second fit is not worth its time. */
const MOST_TERMS = 20;

/** A kept column plus multiples of earlier ones, less a constant that keeps it near zero. */
interface Remainder {
  readonly column: number;
  readonly terms: readonly { readonly column: number; readonly factor: number }[];
  readonly offset: number;
}

function remainders({ contrasts, sizes, shifts }: LeastSquares, constant: Constant): Remainder[] {
  const first = constant === "intercept" ? 1 : 0;
  return contrasts.flatMap((own, j) => {
    const earlier = Array.from({ length: Math.max(0, j - first) }, (_, i) => first + i);
    const size = (i: number): number => Math.abs(contrasts[i][j]) * sizes[i].centered;
    if (!earlier.some((i) => size(i) > LEAST_CANCELLED)) return [];
    const terms = earlier.filter((i) => size(i) > LEAST_TERM)
      .map((i) => ({ column: i, factor: contrasts[i][j] / own[j] }));
    const offset = terms.reduce(
      (sum, { column, factor }) => sum + factor * shifts[column],
      shifts[j],
    );
    return { column: j, terms, offset };
  });
}

function remainderSource(sources: readonly Source[], { column, terms, offset }: Remainder): Source {
  return {
    name: sources[column].name,
    write(rows: Int32Array, out: Float64Array): void {
      const values = new Float64Array(rows.length), errors = new Float64Array(rows.length);
      out.fill(-offset);
      for (const term of [{ column, factor: 1 }, ...terms]) {
        sources[term.column].write(rows, values);
        addScaledExactly(out, errors, values, term.factor);
      }
      addScaled(out, errors, 1);
    },
  };
}

/** Turns a fit on the remainders into the fit on the columns themselves, in place. */
function restore(fit: LeastSquares, replaced: readonly Remainder[], constant: Constant): void {
  const { coefficients, contrasts, levels, absorber } = fit;
  // In ascending order, a remainder's own coefficient is read before later ones add to it.
  for (const { column, terms, offset } of replaced) {
    const all = constant === "intercept" ? [...terms, { column: 0, factor: -offset }] : terms;
    for (const term of all) {
      coefficients[term.column] += term.factor * coefficients[column];
      addScaled(contrasts[term.column], contrasts[column], term.factor);
    }
    absorber?.leading.weights.forEach((_, level) => levels[level] -= offset * coefficients[column]);
  }
}

export function accurateLeastSquares(
  sample: Sample,
  outcome: Source,
  sources: readonly Source[],
  constant: Constant,
): LeastSquares {
  const first = leastSquares(sample, outcome, sources, constant), { kept } = first;
  const replaced = remainders(first, constant);
  const terms = replaced.reduce((count, { terms }) => count + terms.length, 0);
  if (terms === 0 || terms > MOST_TERMS * kept.length) return first;

  const original = kept.map((j) => sources[j]), better = [...original];
  for (const remainder of replaced) better[remainder.column] = remainderSource(original, remainder);
  const second = leastSquares(sample, outcome, better, constant);
  if (second.kept.length < kept.length) return first;
  restore(second, replaced, constant);
  return { ...second, kept, entangled: first.entangled };
}

/**
 * Least squares on columns so nearly collinear that even QR loses digits, such as powers of a year.
 * Each such column is replaced by its small remainder on the others, worked out in twice the
 * precision, and the fit is made again. The span is the same, so the fit is too.
 */

import { addScaledExactly } from "../../numeric/matrix/exact_sum.ts";
import { addScaled } from "../../numeric/matrix/vectors.ts";
import { type Factorization, factorize, type Projected } from "./factorization.ts";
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
  readonly terms: readonly { readonly column: number; readonly multiple: number }[];
  readonly offset: number;
}

function remainders({ inverse, sizes, shifts }: Factorization, constant: Constant): Remainder[] {
  const first = constant === "intercept" ? 1 : 0;
  return inverse.flatMap((own, j) => {
    const earlier = Array.from({ length: Math.max(0, j - first) }, (_, i) => first + i);
    const size = (i: number): number => Math.abs(inverse[i][j]) * sizes[i].centered;
    if (!earlier.some((i) => size(i) > LEAST_CANCELLED)) return [];
    const terms = earlier.filter((i) => size(i) > LEAST_TERM)
      .map((i) => ({ column: i, multiple: inverse[i][j] / own[j] }));
    const offset = terms.reduce(
      (sum, { column, multiple }) => sum + multiple * shifts[column],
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
      for (const term of [{ column, multiple: 1 }, ...terms]) {
        sources[term.column].write(rows, values);
        addScaledExactly(out, errors, values, term.multiple);
      }
      addScaled(out, errors, 1);
    },
  };
}

/** `factorize`, a second time where that gains digits. */
export function factorizeAccurately(
  sample: Sample,
  sources: readonly Source[],
  constant: Constant,
  outcomes: readonly Source[],
): [Factorization, Projected[]] {
  const plain = factorize(sample, sources, constant, outcomes), [{ kept, entangled }] = plain;
  const replaced = remainders(plain[0], constant);
  const substitutions = replaced.flatMap(({ column, terms }) =>
    terms.map(({ column: other, multiple }) => ({ column, other, multiple }))
  );
  if (substitutions.length === 0 || substitutions.length > MOST_TERMS * kept.length) return plain;

  const original = kept.map((j) => sources[j]), better = [...original];
  for (const remainder of replaced) better[remainder.column] = remainderSource(original, remainder);
  const [second, projected] = factorize(sample, better, constant, outcomes);
  if (second.kept.length < kept.length) return plain;
  const shifts = [...second.shifts];
  for (const { column, offset } of replaced) shifts[column] += offset;
  return [{ ...second, kept, entangled, shifts, substitutions }, projected];
}

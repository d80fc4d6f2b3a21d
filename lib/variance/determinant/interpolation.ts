/**
 * log det(I + sK) between a few exact values. Divided by s it is a Stieltjes function, ∫ dμ(τ) ÷
 * (1 + sτ). Such a g, known at a, is g(a) ÷ (1 + (s − a)h(s)) for another such h, which lies between
 * 0 and 1/a. So each known value adds a storey to a continued fraction, and narrows its bounds.
 */

import type { LogDeterminant, ShiftMatrix } from "./shift_matrix.ts";

/** The nodes are this far apart in log(1 + s‖K‖). Past this many, s itself is taken. */
const SPACING = 0.25, MOST_NODES = 10;
const SHARED_PLACES = 20;

interface Storey {
  readonly at: number;
  readonly value: number;
}

function fraction(storeys: readonly Storey[], s: number, rest: number): number {
  return storeys.reduceRight((below, { at, value }) => value / (1 + (s - at) * below), rest);
}

/** The numbers of the nodes that serve a place among them. Most places share the first few. */
function nodesFor(place: number): number[] {
  const first = place < SHARED_PLACES ? 1 : Math.floor(place) - 1;
  return Array.from({ length: MOST_NODES }, (_, i) => first + i);
}

/** The nodes that serve an s depend on it alone, so that no result depends on earlier calls. */
export function interpolated(
  { trace, squareTrace }: ShiftMatrix,
  exact: (points: number[]) => Float64Array,
): LogDeterminant {
  const norm = Math.sqrt(squareTrace), known = new Map<number, number>();
  const pointOf = (node: number): number => Math.expm1(SPACING * node) / norm;
  return (s, tolerance) => {
    const storeys = [{ at: 0, value: trace }, { at: 0, value: squareTrace / (2 * trace) }];
    const nodes = nodesFor(Math.log1p(s * norm) / SPACING);
    for (const node of nodes) {
      if (!known.has(node)) {
        const pair = nodes.filter((other) => !known.has(other)).slice(0, 2);
        exact(pair.map(pointOf)).forEach((value, i) => known.set(pair[i], value));
      }
      const at = pointOf(node);
      const value = storeys.reduce(
        (above, storey) => (storey.value / above - 1) / (at - storey.at),
        known.get(node)! / at,
      );
      // Otherwise rounding has taken over.
      if (!(value > 0 && value < Infinity)) break;
      storeys.push({ at, value });
      const [one, other] = [0, 1 / at].map((rest) => s * fraction(storeys, s, rest));
      if (Math.abs(one - other) <= tolerance / 2) return (one + other) / 2;
    }
    return exact([s])[0];
  };
}

/**
 * log det(I + sK) between a few exact values. Divided by s it is a Stieltjes function, ∫ dμ(τ) ÷
 * (1 + sτ). Such a g, known at a, is g(a) ÷ (1 + (s − a)h(s)) for another such h, which is positive
 * and falls from h(0). So each known value adds a term to a continued fraction, and narrows its bounds.
 */

/** The nodes are this far apart in log(1 + s‖K‖). */
const SPACING = 0.25;
/** Up to this place among the nodes, every s starts from the first, so that all share a few. */
const SHARED_PLACES = 20;
/** If this many nodes beyond s do not settle it, s itself is taken. */
const MOST_BEYOND = 10;
/**
 * A node that is already known this well would add little but its rounding. That grows with the
 * distance to s, so a node more than a few places below must tell far more.
 */
const LEAST_NEWS = 1e-7, LEAST_DISTANT_NEWS = 1e-2, DISTANT = 3;

/** A term of the continued fraction. */
interface Term {
  readonly at: number;
  readonly value: number;
  /** The most that the function below it can be, which it is at zero. */
  readonly most: number;
}

/** The middle of the bounds on the log determinant, and their distance. */
function bounds(terms: readonly Term[], s: number): { middle: number; width: number } {
  const [one, other] = [0, terms.at(-1)!.most].map((rest) =>
    s * terms.reduceRight((below, { at, value }) => value / (1 + (s - at) * below), rest)
  );
  return { middle: (one + other) / 2, width: Math.abs(one - other) };
}

/** The nodes that serve an s depend on it alone, so that no result depends on earlier calls. */
export function interpolated(
  { trace, squareTrace }: { trace: number; squareTrace: number },
  exact: (points: number[]) => Float64Array,
): (s: number, tolerance: number) => number {
  const norm = Math.sqrt(squareTrace), known = new Map<number, number>();
  const pointOf = (node: number): number => Math.expm1(SPACING * node) / norm;
  const valueAt = (node: number): number => {
    if (!known.has(node)) {
      // The next is likely to be wanted too, and another core can find it meanwhile.
      const nodes = [node, node + 1].filter((other) => !known.has(other));
      exact(nodes.map(pointOf)).forEach((value, i) => known.set(nodes[i], value));
    }
    return known.get(node)!;
  };
  return (s, tolerance) => {
    // The value and the slope at zero are known from the two traces.
    const atZero = [trace, squareTrace / (2 * trace)];
    const terms = atZero.map((value) => ({ at: 0, value, most: 1e100 }));
    const place = Math.floor(Math.log1p(s * norm) / SPACING);
    for (let node = place < SHARED_PLACES ? 1 : place - 1; node <= place + MOST_BEYOND; node++) {
      const at = pointOf(node), least = node < place - DISTANT ? LEAST_DISTANT_NEWS : LEAST_NEWS;
      if (bounds(terms, at).width < least) continue;
      const reduced = (above: number, term: Term): number =>
        (term.value / above - 1) / (at - term.at);
      const value = terms.reduce(reduced, valueAt(node) / at);
      const most = (1 - value / terms.at(-1)!.most) / at;
      // Otherwise rounding has taken over.
      if (!(value > 0 && most > 0)) break;
      terms.push({ at, value, most });
      const { middle, width } = bounds(terms, s);
      if (width <= tolerance) return middle;
    }
    return exact([s])[0];
  };
}

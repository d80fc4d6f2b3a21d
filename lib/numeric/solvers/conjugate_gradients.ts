import { addScaled, dot } from "../matrix/vectors.ts";

/** A symmetric, positive semi-definite system. */
export interface System {
  apply(vector: Float64Array): Float64Array;
  /** A positive approximation to its diagonal. */
  readonly diagonal: Float64Array;
}

/** A direction with less curvature than this, relative to the diagonal, is in the null space. */
const FLAT = 1e-14;

/** Σ r²/diagonal, the measure of a residual. */
export function scaledSquare(residual: Float64Array, diagonal: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < residual.length; i++) sum += residual[i] * residual[i] / diagonal[i];
  return sum;
}

/**
 * The solution as it improves, in one array, with its residual's `scaledSquare`. The steps end early
 * where there is no solution.
 */
export function* conjugateSteps(
  system: System,
  target: Float64Array,
  mostSteps: number,
): Generator<{ solution: Float64Array; square: number }> {
  const { diagonal } = system, size = target.length;
  const solution = new Float64Array(size), direction = new Float64Array(size);
  const residual = target.slice();
  for (let step = 0, previous = Infinity;; step++) {
    const square = scaledSquare(residual, diagonal), memory = square / previous;
    yield { solution, square };
    if (step === mostSteps) return;
    let length = 0;
    for (let i = 0; i < size; i++) {
      direction[i] = residual[i] / diagonal[i] + memory * direction[i];
      length += direction[i] * direction[i] * diagonal[i];
    }
    const image = system.apply(direction), curvature = dot(direction, image);
    if (!(curvature > FLAT * length)) return;
    addScaled(solution, direction, square / curvature);
    addScaled(residual, image, -square / curvature);
    previous = square;
  }
}

/** Solves until the residual's `scaledSquare` is at most `tolerance`, or gives undefined. */
export function conjugateGradients(
  system: System,
  target: Float64Array,
  tolerance: number,
  mostSteps: number,
): Float64Array | undefined {
  for (const { solution, square } of conjugateSteps(system, target, mostSteps)) {
    if (square <= tolerance) return solution;
  }
}

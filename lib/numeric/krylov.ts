/** Solves and functions of a symmetric matrix that is known only by its products with vectors. */

import { Dense } from "./dense.ts";
import { symmetricEigen } from "./eigen.ts";
import { addScaled, dot, scale } from "./vectors.ts";
import { withWorkspace } from "./workspace.ts";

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

const TOLERANCE = 1e-13;
const MOST_STEPS = 800;

export interface Applied {
  /** f(A)v. */
  readonly vector: Float64Array;
  /** The squared length of the part of v on whose eigenvalues f is zero. */
  readonly lost: number;
}

/** f(T)e₁ for tridiagonal T, the part of e₁ that f loses, and the greater of their last entries. */
function applySmall(
  diagonal: number[],
  beside: number[],
  f: (value: number) => number,
): Applied & { tail: number } {
  const size = diagonal.length, matrix = Dense.zeros(size, size);
  diagonal.forEach((value, i) => matrix.set(i, i, value));
  beside.forEach((value, i) => matrix.set(i, i + 1, value));
  const { values, vectors } = symmetricEigen(matrix);
  const vector = new Float64Array(size);
  let lost = 0, lostTail = 0;
  values.forEach((value, i) => {
    const share = vectors.get(i, 0), factor = f(value);
    addScaled(vector, vectors.row(i), factor * share);
    if (factor !== 0) return;
    lost += share ** 2;
    lostTail += share * vectors.get(i, size - 1);
  });
  const tail = Math.abs(vector[size - 1]) / (Math.sqrt(dot(vector, vector)) || 1);
  return { vector, lost, tail: Math.max(tail, Math.abs(lostTail)) };
}

/**
 * f(A)v for a symmetric A with eigenvalues in [0, 1], by Lanczos's (1950) method. Gives undefined
 * if it does not converge.
 */
export function applyFunction(
  apply: (vector: Float64Array) => Float64Array,
  v: Float64Array,
  f: (value: number) => number,
): Applied | undefined {
  const length = Math.sqrt(dot(v, v));
  if (length === 0) return { vector: new Float64Array(v.length), lost: 0 };
  const basis = [scale(v.slice(), 1 / length)], diagonal: number[] = [], beside: number[] = [];
  for (let step = 0, nextCheck = 4; step < MOST_STEPS; step++) {
    const next = apply(basis[step]);
    if (step > 0) addScaled(next, basis[step - 1], -beside[step - 1]);
    diagonal.push(dot(next, basis[step]));
    addScaled(next, basis[step], -diagonal[step]);
    const rest = Math.sqrt(dot(next, next));
    if (step >= nextCheck || rest < TOLERANCE) {
      const small = withWorkspace(() => applySmall(diagonal, beside, f));
      if (rest * small.tail < TOLERANCE) {
        const vector = new Float64Array(v.length);
        basis.forEach((column, i) => addScaled(vector, column, length * small.vector[i]));
        return { vector, lost: small.lost * length ** 2 };
      }
      nextCheck = Math.ceil(1.25 * step) + 1;
    }
    beside.push(rest);
    basis.push(scale(next, 1 / rest));
  }
}

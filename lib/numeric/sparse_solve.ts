/**
 * Solves sparse normal equations from their partial factor: by substitution where that is exact, and
 * by Stiefel's conjugate residuals on the core, with Eisenstat's (1981) form of the preconditioner.
 * Four systems share each reading of the factor, and each has the bits that it would have alone.
 */

import { addProduct, Dense, product } from "./dense.ts";
import { Random } from "./random.ts";
import type { SparseFactor } from "./sparse_cholesky.ts";
import type { Columns } from "./vectors.ts";
import { forEachChunk, heap, kernels, place, withWorkspace } from "./workspace.ts";

export const LANES = 4;
const PLUS = [1, 1, 1, 1], MINUS = [-1, -1, -1, -1];
/** A residual with less curvature than this lies in the null space, and no step can shorten it. */
const FLAT = 1e-12;

/** Dense columns Z beside the sparse X, which should be near orthonormal and orthogonal to X. */
interface Border {
  /** X′Z, a column at a time. */
  readonly products: Columns;
  /** Z′Z. */
  readonly corner: Dense;
}

interface Accuracy {
  /** The share of a target's square that may be left in its residual. */
  readonly tolerances: readonly number[];
  readonly mostSteps: number;
}

/** A system is inconsistent where its target has a part in the null space, which is then ignored. */
export type Outcome = "solved" | "inconsistent" | "unfinished";

/** Each lane's a·b. */
function dots(a: Dense, b: Dense): number[] {
  return withWorkspace(() => {
    const out = Dense.empty(1, LANES);
    kernels.laneDots(out.at, a.at, b.at, a.rows);
    return [...out.entries];
  });
}

/** out = a + factor·b, with a factor for each lane. */
function combine(out: Dense, a: Dense, factors: readonly number[], b: Dense): void {
  withWorkspace(() =>
    kernels.laneCombine(out.at, a.at, Dense.from(factors, 1, LANES).at, b.at, out.rows)
  );
}

/** Replaces each target by its least-squares solution. Unlike CG, it needs no exact one to exist. */
function conjugateResiduals(
  apply: (x: Dense, out: Dense) => void,
  targets: Dense,
  { tolerances, mostSteps }: Accuracy,
  sizes: readonly number[],
): Outcome[] {
  const residual = targets.copy(), solution = targets.clear();
  const [image, direction, directionImage] = [0, 1, 2].map(() => solution.copy());
  const outcomes = tolerances.map((): Outcome => "unfinished");
  const ifUnfinished = (value: (lane: number) => number): number[] =>
    sizes.map((_, lane) => outcomes[lane] === "unfinished" ? value(lane) : 0);
  let before = sizes.map(() => Infinity), squares = sizes;
  for (let step = 0; step <= mostSteps; step++) {
    apply(residual, image);
    squares = dots(residual, residual);
    const curvatures = dots(residual, image);
    tolerances.forEach((tolerance, lane) => {
      if (outcomes[lane] !== "unfinished") return;
      if (squares[lane] <= tolerance * sizes[lane]) outcomes[lane] = "solved";
      else if (!(curvatures[lane] > FLAT * squares[lane])) outcomes[lane] = "inconsistent";
    });
    if (!outcomes.includes("unfinished")) break;
    const memory = ifUnfinished((lane) => curvatures[lane] / before[lane]);
    combine(direction, residual, memory, direction);
    combine(directionImage, image, memory, directionImage);
    const lengths = dots(directionImage, directionImage);
    const steps = ifUnfinished((lane) => curvatures[lane] / lengths[lane]);
    combine(solution, solution, steps, direction);
    combine(residual, residual, steps.map((length) => -length), directionImage);
    before = curvatures;
  }
  // The solution has drifted along what is left of an inconsistent target (Liu, Milzarek and Roosta).
  const drift = dots(solution, residual).map((along, lane) =>
    outcomes[lane] === "inconsistent" ? -along / squares[lane] : 0
  );
  combine(solution, solution, drift, residual);
  return outcomes;
}

/** A factor in the workspace. Its vectors have X's columns by position, and then the border's. */
export class SparseSolver {
  readonly #factor: SparseFactor;
  readonly #arrays: [starts: number, columns: number, upper: number];
  /** (I + U)⁻ᵀSX′Z, and what the eliminated columns leave of Z′Z. */
  readonly #border: Dense;
  readonly #corner: Dense;

  constructor(factor: SparseFactor, border?: Border) {
    const { elimination: { starts, columns, width, eliminated }, upper } = factor;
    const products = border?.products ?? [];
    this.#factor = factor;
    this.#arrays = [place(starts), place(columns), place(upper)];
    this.#border = Dense.empty(width, products.length);
    forEachChunk(0, products.length, LANES, (first, end) => {
      const lanes = this.#forward(products.slice(first, end), width);
      this.#border.columnRange(first).assign(lanes.columnRange(0, end - first));
    });
    const exact = this.#border.rowRange(0, eliminated);
    this.#corner = border?.corner.copy() ?? Dense.empty(0, 0);
    if (exact.rows * exact.columns > 0) addProduct(this.#corner, exact.transposed, exact, -1);
  }

  /** Replaces each target, with an entry for each column of X and then of Z, by its solution. */
  solve(targets: Columns, { tolerances, mostSteps }: Accuracy): Outcome[] {
    const outcomes: Outcome[] = [];
    forEachChunk(0, targets.length, LANES, (first, end) => {
      const accuracy = { tolerances: tolerances.slice(first, end), mostSteps };
      outcomes.push(...this.#solveLanes(targets.slice(first, end), accuracy));
    });
    return outcomes;
  }

  /** Whether the core gives up an arbitrary solution within these steps. */
  isQuick(mostSteps: number): boolean {
    return withWorkspace(() => {
      const { width, eliminated } = this.#factor.elimination, random = new Random(1);
      const [made, target] = [0, 1].map(() => Dense.zeros(width - eliminated, LANES));
      for (let i = 0; i < made.rows; i++) made.set(i, 0, random.uniform() - 0.5);
      const apply = this.#coreProduct();
      apply(made, target);
      const sizes = dots(target, target), accuracy = { tolerances: [1e-12], mostSteps };
      return conjugateResiduals(apply, target, accuracy, sizes)[0] !== "unfinished";
    });
  }

  /** (I + U)⁻ᵀS times each vector, in a lane. */
  #forward(vectors: Columns, rows: number): Dense {
    const { elimination: { positions, width }, scales } = this.#factor;
    const lanes = Dense.zeros(rows, LANES), values = heap;
    vectors.forEach((vector, lane) => {
      for (let j = 0, at = lanes.at + lane; j < width; j++) {
        values[at + LANES * positions[j]] = vector[j] * scales[positions[j]];
      }
      for (let j = width; j < rows; j++) lanes.set(j, lane, vector[j]);
    });
    kernels.sparseForward(lanes.at, ...this.#arrays, 0, width);
    return lanes;
  }

  #solveLanes(targets: Columns, accuracy: Accuracy): Outcome[] {
    const { elimination: { positions, width, eliminated }, scales } = this.#factor;
    const lanes = this.#forward(targets, width + this.#corner.rows);
    const sizes = dots(lanes, lanes), border = this.#border.rowRange(0, eliminated);
    const [exact, dense] = [lanes.rowRange(0, eliminated), lanes.rowRange(width)];
    const isCoupled = border.rows * border.columns > 0;
    if (isCoupled) addProduct(dense, border.transposed, exact, -1);
    const core = lanes.rowRange(eliminated);
    const outcomes = conjugateResiduals(this.#coreProduct(), core, accuracy, sizes);
    if (isCoupled) addProduct(exact, border, dense, -1);
    kernels.sparseBack(lanes.at, ...this.#arrays, 0, width);
    const values = heap;
    targets.forEach((target, lane) => {
      for (let j = 0, at = lanes.at + lane; j < width; j++) {
        target[j] = values[at + LANES * positions[j]] * scales[positions[j]];
      }
      for (let j = width; j < lanes.rows; j++) target[j] = lanes.get(j, lane);
    });
    return outcomes;
  }

  /** The product with the core's matrix, C = (I + U)⁻¹ + (I + U)⁻ᵀ(I − (I + U)⁻¹), and the border. */
  #coreProduct(): (x: Dense, out: Dense) => void {
    const { width, eliminated } = this.#factor.elimination, size = width - eliminated;
    const solved = Dense.empty(size, LANES), offset = LANES * eliminated;
    const border = this.#border.rowRange(eliminated), transposed = border.transposed.copy();
    return (x, out) => {
      const [sparse, image] = [x, out].map((vector) => vector.rowRange(0, size));
      kernels.sparseBack(solved.assign(sparse).at - offset, ...this.#arrays, eliminated, width);
      combine(image, sparse, MINUS, solved);
      kernels.sparseForward(image.at - offset, ...this.#arrays, eliminated, width);
      combine(image, image, PLUS, solved);
      if (border.columns === 0) return;
      product(this.#corner, x.rowRange(size), out.rowRange(size));
      if (size === 0) return;
      addProduct(image, border, x.rowRange(size));
      addProduct(out.rowRange(size), transposed, sparse);
    };
  }
}

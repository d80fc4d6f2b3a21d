import { type Columns, transformColumns } from "../../numeric/columns.ts";
import { Dense, product } from "../../numeric/dense.ts";
import { withWorkspace } from "../../numeric/workspace.ts";

/** What makes Q = XR⁻¹ from well-conditioned columns X. */
interface Postponed {
  /** R⁻¹, row by row. */
  readonly inverse: Columns;
  /** Makes X again. */
  remake(): Columns;
}

/**
 * Q, an orthonormal basis for the regressors. Forming it is up to half the work of a fit, and the
 * estimates and the plain sandwich do without it, so it may wait until it is asked for.
 */
export class Basis {
  /** Absent while X is being overwritten, and so after an interrupt then. */
  #held?: { readonly columns: Columns; readonly isOrthonormal: boolean };
  #postponed?: Postponed;

  constructor(columns: Columns, postponed?: Postponed) {
    this.#held = { columns, isOrthonormal: postponed === undefined };
    this.#postponed = postponed;
  }

  #present(): { readonly columns: Columns; readonly isOrthonormal: boolean } {
    return this.#held ??= { columns: this.#postponed!.remake(), isOrthonormal: false };
  }

  #transposedInverse(): Dense {
    const { inverse } = this.#postponed!;
    return Dense.fromRows(inverse, 0, inverse.length).transposed;
  }

  get orthonormal(): Columns {
    const { columns, isOrthonormal } = this.#present();
    if (isOrthonormal) return columns;
    this.#held = undefined;
    withWorkspace(() => transformColumns(columns, this.#transposedInverse().copy()));
    this.#held = { columns, isOrthonormal: true };
    this.#postponed = undefined;
    return columns;
  }

  /** Each z = Qc as a combination of whichever columns are at hand. */
  express(contrasts: Columns): { columns: Columns; multiples: Columns } {
    const { columns, isOrthonormal } = this.#present();
    const multiples = isOrthonormal
      ? contrasts
      : withWorkspace(() =>
        product(Dense.fromRows(contrasts, 0, columns.length), this.#transposedInverse()).toRows()
      );
    return { columns, multiples };
  }
}

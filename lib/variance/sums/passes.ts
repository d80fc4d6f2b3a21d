import { memoize, once } from "../../common/once.ts";
import { addCombinations, type Columns } from "../../numeric/columns.ts";
import { Dense } from "../../numeric/dense.ts";
import { sharedFloats, withWorkspace } from "../../numeric/workspace.ts";
import type { Adjustment } from "../../projection/leave_out/cluster_block.ts";
import { loadingCount } from "../../projection/leave_out/hat.ts";
import type { BlockSource, RowBatch } from "../../projection/leave_out/source.ts";
import { type Layout, layoutOf, planLayout, usesColumns, vectorLength } from "./layout.ts";
import { withRowPairs } from "./pair_matrix.ts";
import { type Gathered, type Gathering, passOver } from "./pass.ts";
import type { SumName } from "./running_sums.ts";

/** Up to this many clusters, each one's lengths are kept. */
const MOST_KEPT_CLUSTERS = 2000;
/** The most numbers in the running sums of loadings, and the most levels in them beyond Q's width. */
const MOST_RUNNING = 2 ** 21, MOST_SPARE_LEVELS = 64;
/** With more loadings, the calibrated test and the notes use vectors that are kept, and not sums. */
const WIDE = 256;
/** Vectors this short in all are kept in case they are needed. */
const SHORT = 2 ** 19;
/** Among few clusters, a table's exact calibrated tests are likely to need them, so more are kept. */
const TABLE = 32, TABLE_SHORT = 2 ** 21;

/** Which of z′z, z′v and v′v a cluster's number is. */
export type Length = 0 | 1 | 2;

/** Some contrasts' cluster vectors, in one layout. */
export interface Vectors {
  readonly plain: Columns;
  readonly adjusted: Columns;
  /** û, of which only the loadings may be read. */
  readonly residuals: Float64Array;
}

/** Each z = Qc, in the arrays of `room`, which grows to hold them. */
function plainColumns({ basis, n }: RowBatch, contrasts: Columns, room: Float64Array[]): Columns {
  const columns = contrasts.map((_, j) => room[j]?.fill(0) ?? (room[j] = sharedFloats(n)));
  withWorkspace(() => addCombinations(columns, Dense.fromRows(contrasts, 0, basis.length), basis));
  return columns;
}

/**
 * The passes for some contrasts of unit length. An adjustment's one pass gathers all that any
 * estimator wants of it, so the order of calls does not matter. Where running sums of the loadings
 * would be too large, it keeps the vectors instead, and past that they are made again in batches.
 */
export class Passes {
  readonly #gathered = new Map<Adjustment, Gathered>();
  #layout?: Layout;

  constructor(readonly source: BlockSource, readonly contrasts: Columns) {}

  get layout(): Layout {
    return this.#layout ??= layoutOf(withRowPairs(planLayout(this.source), this.contrasts.length));
  }

  /** How many contrasts' vectors are small beside the data. */
  get batchSize(): number {
    const { source } = this, least = source.rows ? Math.max(2, source.width / 4) : 1;
    return Math.ceil(Math.max(least, 2 ** 21 / vectorLength(source)));
  }

  get #keeping(): Gathering {
    return usesColumns(this.source) ? { columns: true } : { products: true };
  }

  #wanted(adjustment: Adjustment): Gathering {
    const { source, contrasts: { length } } = this;
    if (adjustment === "plain") return { sums: ["scores"] };
    const runs = length * loadingCount(source) ** 2 <= MOST_RUNNING &&
      source.crossed.levels <= source.width + MOST_SPARE_LEVELS;
    const isFew = source.count <= MOST_KEPT_CLUSTERS;
    const short = isFew && adjustment === -1 && length <= TABLE ? TABLE_SHORT : SHORT;
    const keeps = runs ? length * vectorLength(source) <= short : length <= this.batchSize;
    const sums: SumName[] = ["scores", "lengths"], isWide = loadingCount(source) > WIDE;
    if (runs) sums.push(adjustment === -1 ? "mixedLoadings" : "adjustedLoadings");
    if (runs && adjustment === -1 && !(keeps && isWide)) {
      sums.push("adjustedLoadings", "explainedShifts");
    }
    return { sums, lengths: isFew, ...keeps && this.#keeping };
  }

  gathered(adjustment: Adjustment): Gathered {
    return memoize(
      this.#gathered,
      adjustment,
      () => passOver(this.source, this.contrasts, adjustment, this.#wanted(adjustment)),
    );
  }

  /** Any pass that adjusts finds the same. */
  get essential(): number[][] {
    return (this.#gathered.get(-0.5) ?? this.gathered(-1)).essential;
  }

  /** Each cluster's z′z, z′v or v′v for one contrast, where the clusters are few. */
  lengths(adjustment: Adjustment, which: Length, j: number): Float64Array | undefined {
    const { lengths } = this.gathered(adjustment), count = this.contrasts.length;
    if (lengths.length === 0) return undefined;
    return new Float64Array(this.source.count).map((_, g) => lengths[(3 * g + which) * count + j]);
  }

  /** Whether an adjustment's pass has been made, and has kept its vectors. */
  keeps(adjustment: Adjustment): boolean {
    const known = this.#gathered.get(adjustment);
    return known !== undefined && known.columns.length + known.products.plain.length > 0;
  }

  /**
   * The vectors of the contrasts at these places, which should make at most one batch. Calls that
   * share a `room` overwrite each other's plain vectors.
   */
  vectors(adjustment: Adjustment, places: readonly number[], room: Float64Array[] = []): Vectors {
    const { source, contrasts } = this, isKept = this.keeps(adjustment);
    const picked = <T>(all: readonly T[]): T[] => places.map((j) => all[j]);
    const { columns, products } = isKept
      ? this.gathered(adjustment)
      : passOver(source, picked(contrasts), adjustment, this.#keeping);
    const own = (all: Columns): Columns => isKept ? picked(all) : all;
    if (!usesColumns(source)) {
      const { plain, adjusted, residuals } = products;
      return { plain: own(plain), adjusted: own(adjusted), residuals: residuals[0] };
    }
    const rows = source.rows!, plain = once(() => plainColumns(rows, picked(contrasts), room));
    return {
      get plain(): Columns {
        return plain();
      },
      adjusted: own(columns),
      residuals: rows.residuals,
    };
  }

  /** One number for each of these places, which `compute` is given a batch at a time. */
  inBatches(
    places: readonly number[],
    compute: (batch: number[], out: Float64Array) => void,
    size: number = this.batchSize,
  ): Float64Array {
    const out = sharedFloats(places.length);
    for (let first = 0; first < places.length; first += size) {
      compute(places.slice(first, first + size), out.subarray(first, first + size));
    }
    return out;
  }
}

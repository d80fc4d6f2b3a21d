/** The passes over the clusters for some contrasts of unit length, each made once. */

import type { Watcher } from "../../common/interrupt.ts";
import { memoize } from "../../common/once.ts";
import type { Columns } from "../../numeric/columns.ts";
import { LANES } from "../../numeric/sparse_solve.ts";
import { contrastColumns } from "../../projection/least_squares/prepare_columns.ts";
import type { Adjustment, Power } from "../../projection/leave_out/cluster_block.ts";
import { loadingCount } from "../../projection/leave_out/hat.ts";
import type { BlockSource } from "../../projection/leave_out/source.ts";
import { essentialClusters, gatherFromColumns } from "./column_sums.ts";
import { type VectorLayout, vectorLayout } from "./layout.ts";
import { type LoadingReader, loadingReader } from "./loadings.ts";
import { type Gathered, passOver, type SumName } from "./pass.ts";

/** The most numbers in the vectors that are kept, in those that are worked on, and in running sums. */
const MOST_CACHED_ENTRIES = 2 ** 24, MOST_IN_HAND = 2 ** 22, MOST_RUNNING = 2 ** 22;

/** Some contrasts' cluster vectors. */
export interface ContrastVectors {
  readonly plain: Columns;
  readonly adjusted: Columns;
  /** û, of which only the loadings may be read. */
  readonly residuals: Float64Array;
}

/** Which of z′z, z′v and v′v a cluster's number is. */
export type Length = 0 | 1 | 2;

function inBatches<T>(
  places: readonly number[],
  size: number,
  compute: (batch: number[]) => T[],
): T[] {
  const batches = Array.from(
    { length: Math.ceil(places.length / size) },
    (_, i) => places.slice(i * size, (i + 1) * size),
  );
  return batches.flatMap(compute);
}

/** The first pass for a power gathers all that any estimator wants of it, whatever is asked first. */
export class ClusterPasses {
  readonly #gathered = new Map<Adjustment, Gathered & { adjustedResiduals?: Float64Array }>();
  /** Where the vectors are too many to keep, the batch of them that was last made for each power. */
  readonly #batches = new Map<Power, { first: number; gathered: Gathered }>();
  #layout?: VectorLayout;
  #reader?: LoadingReader;
  #essential?: number[][];

  constructor(
    readonly source: BlockSource,
    readonly contrasts: Columns,
    /** Whether the outcome's own scores may be wanted. */
    readonly forLcoc: boolean,
    readonly watch?: Watcher,
  ) {}

  get layout(): VectorLayout {
    return this.#layout ??= vectorLayout(this.source);
  }

  get reader(): LoadingReader {
    return this.#reader ??= loadingReader(this.source);
  }

  /** How many contrasts' vectors are kept together. */
  get #batchSize(): number {
    const least = (this.source.memory?.rows.basis.length ?? 0) / 4;
    return Math.ceil(Math.max(least, MOST_CACHED_ENTRIES / this.layout.length));
  }

  get #runningSize(): number {
    return Math.ceil(MOST_RUNNING / loadingCount(this.source.space()) ** 2);
  }

  #pass(
    places: readonly number[],
    power: Power,
    gather: "vectors" | "running sums" | "scores",
  ): Gathered {
    const { source, source: { plan, memory } } = this,
      contrasts = places.map((j) => this.contrasts[j]);
    if (plan.leavingOut !== "blocks") {
      return gatherFromColumns(
        memory!,
        contrasts,
        power,
        this.#batchSize,
        this.forLcoc && power === -1,
        this.watch,
      );
    }
    const sums: SumName[] = ["scores", "lengths"];
    if (gather === "running sums") sums.push("adjustedLoadings");
    if (gather === "running sums" && power === -1) sums.push("mixedLoadings", "explainedShifts");
    return passOver(source, contrasts, power, {
      sums,
      keep: gather === "vectors" ? plan.vectors : undefined,
    });
  }

  gathered(adjustment: Adjustment): Gathered & { adjustedResiduals?: Float64Array } {
    return memoize(this.#gathered, adjustment, () => {
      const { source, contrasts } = this, all = [...contrasts.keys()];
      if (adjustment === "plain") {
        return passOver(source, contrasts, adjustment, { sums: ["scores"] });
      }
      const isRunning = source.plan.traces === "running sums";
      if (all.length > (isRunning ? this.#runningSize : this.#batchSize)) {
        return this.#pass(all, adjustment, "scores");
      }
      return this.#pass(all, adjustment, isRunning ? "running sums" : "vectors");
    });
  }

  /** For each contrast, the first few clusters without which it cannot be estimated. */
  get essential(): number[][] {
    const { source: { plan, memory }, contrasts } = this;
    // Every power finds the same, and among folds only a few need be looked at.
    const known = this.#gathered.get(-1) ?? this.#gathered.get(-0.5);
    if (known || plan.leavingOut !== "folds") return (known ?? this.gathered(-1)).essential;
    return this.#essential ??= inBatches([...contrasts.keys()], this.#batchSize, (places) => {
      const weights = contrastColumns(memory!.rows, places.map((j) => contrasts[j]));
      return memory!.leaveOut()(0, { weights }, this.watch).lost.map(essentialClusters);
    });
  }

  /** For each contrast, Σ of one length over the clusters, or of its product with another. */
  sumOfLengths(power: Power, one: Length, other?: Length): number[] {
    const sums = this.gathered(power).sums.lengths!;
    return this.contrasts.map((_, j) => sums[12 * j + 3 * (other ?? 3) + one]);
  }

  /** The pass that kept a contrast's vectors, and its place there. */
  #holding(power: Power, j: number): [Gathered, number] {
    const whole = power === 0 ? undefined : this.gathered(power);
    if (whole && whole.columns.length + whole.products.plain.length > 0) return [whole, j];
    const size = this.source.plan.traces === "running sums" ? 1 : this.#batchSize,
      first = j - j % size;
    if (this.#batches.get(power)?.first !== first) {
      const places = [...this.contrasts.keys()].slice(first, first + size);
      this.#batches.set(power, { first, gathered: this.#pass(places, power, "vectors") });
    }
    return [this.#batches.get(power)!.gathered, j - first];
  }

  vectors(power: Power, places: readonly number[]): ContrastVectors {
    const { source: { plan, memory }, contrasts } = this,
      held = places.map((j) => this.#holding(power, j));
    if (plan.vectors === "products") {
      const [plain, adjusted] = (["plain", "adjusted"] as const).map((kind) =>
        held.map(([{ products }, j]) => products[kind][j])
      );
      return { plain, adjusted, residuals: held[0][0].products.residuals[0] };
    }
    return {
      plain: contrastColumns(memory!.rows, places.map((j) => contrasts[j])),
      adjusted: held.map(([{ columns }, j]) => columns[j]),
      residuals: memory!.rows.residuals,
    };
  }

  /** Each z, less any part of it that lies in the null space of a block. */
  reachable(places: readonly number[], plain: Columns): Columns {
    const isAnyLost = places.some((j) => this.essential[j].length > 0);
    return isAnyLost ? this.vectors(0, places).adjusted : plain;
  }

  /** A value for each of these contrasts, from the vectors of a few at a time. */
  mapVectors<T>(
    power: Power,
    places: readonly number[],
    compute: (vectors: ContrastVectors, places: number[]) => T[],
  ): T[] {
    const size = Math.max(LANES, Math.floor(MOST_IN_HAND / this.layout.length));
    return inBatches(places, size, (some) => compute(this.vectors(power, some), some));
  }

  /** A value for every contrast, from running sums of the loadings of `count` contrasts at a time. */
  mapRunningSums<T>(power: Power, compute: (sums: Gathered["sums"], count: number) => T[]): T[] {
    const { sums } = this.gathered(power), all = [...this.contrasts.keys()];
    if (sums.adjustedLoadings) return compute(sums, all.length);
    return inBatches(
      all,
      this.#runningSize,
      (some) => compute(this.#pass(some, power, "running sums").sums, some.length),
    );
  }
}

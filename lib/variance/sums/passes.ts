/**
 * The passes over the clusters for some contrasts of unit length, each made once. A pass gives sums,
 * from which variances are read, and keeps the vectors that degrees of freedom and tests need.
 */

import type { Watcher } from "../../common/interrupt.ts";
import { memoize } from "../../common/once.ts";
import { LANES } from "../../numeric/sparse_solve.ts";
import { batchesOf, type Columns } from "../../numeric/vectors.ts";
import { MOST_RUNNING } from "../../plan.ts";
import { contrastColumns } from "../../projection/least_squares/prepare_columns.ts";
import type { Adjustment, Power } from "../../projection/leave_out/cluster_block.ts";
import { loadingCount } from "../../projection/leave_out/hat.ts";
import type { BlockSource } from "../../projection/leave_out/source.ts";
import { essentialClusters, gatherFromColumns } from "./column_sums.ts";
import { type VectorLayout, vectorLayout } from "./layout.ts";
import { type LoadingReader, loadingReader } from "./loadings.ts";
import { type Gathered, type Keep, type Length, passOver } from "./pass.ts";

/** The most numbers in the vectors that are kept, and in those that are worked on. */
const MOST_CACHED_ENTRIES = 2 ** 24, MOST_IN_HAND = 2 ** 22;
/** Beside running sums only the calibrated test wants vectors, so longer ones wait for it. */
const LONGEST_BESIDE_SUMS = 2 ** 18;

/** Some contrasts' cluster vectors. */
export interface ContrastVectors {
  readonly plain: Columns;
  readonly adjusted: Columns;
  /** û, of which only the loadings may be read. */
  readonly residuals: Float64Array;
}

type FromVectors<T> = (vectors: ContrastVectors, places: number[]) => T[];

/** The first pass for a power gathers all that any estimator wants of it, whatever is asked first. */
export class ClusterPasses {
  readonly #gathered = new Map<Adjustment, Gathered>();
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

  /** The place of every contrast. */
  get all(): number[] {
    return [...this.contrasts.keys()];
  }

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

  /** How many contrasts' running sums are made together. */
  get #runningSize(): number {
    return Math.ceil(MOST_RUNNING / loadingCount(this.source.space()) ** 2);
  }

  #at(places: readonly number[]): Columns {
    return places.map((j) => this.contrasts[j]);
  }

  #pass(contrasts: Columns, power: Power, keep: Keep, isRunning?: boolean): Gathered {
    const { source, forLcoc, watch } = this;
    return source.plan.leavingOut === "blocks"
      ? passOver(source, contrasts, power, keep, isRunning)
      : gatherFromColumns(source.memory!, contrasts, power, this.#batchSize, forLcoc, watch);
  }

  gathered(adjustment: Adjustment): Gathered {
    return memoize(this.#gathered, adjustment, () => {
      const { source, contrasts } = this, { traces, vectors } = source.plan;
      if (adjustment === "plain") return passOver(source, contrasts, adjustment, "nothing");
      const isRunning = traces === "running sums", count = contrasts.length;
      const isTooLong = isRunning && this.layout.length > LONGEST_BESIDE_SUMS;
      const keep = isTooLong || count > this.#batchSize ? "nothing" : vectors;
      return this.#pass(contrasts, adjustment, keep, isRunning && count <= this.#runningSize);
    });
  }

  /** For each contrast, the first few clusters without which it cannot be estimated. */
  get essential(): number[][] {
    const { plan, memory } = this.source;
    // Every power finds the same, and among folds only a few need be looked at.
    const known = this.#gathered.get(-1) ?? this.#gathered.get(-0.5);
    if (known || plan.leavingOut !== "folds") return (known ?? this.gathered(-1)).essential;
    return this.#essential ??= batchesOf(this.all, this.#batchSize).flatMap((places) => {
      const weights = contrastColumns(memory!.rows, this.#at(places));
      return memory!.leaveOut()(0, { weights }, this.watch).lost.map(essentialClusters);
    });
  }

  /** One contrast's sum over the clusters of a length, or of its product with another. */
  sumOfLengths(power: Power, j: number, one: Length, other?: Length): number {
    return this.gathered(power).sums.lengths![j][3 * (other ?? 3) + one];
  }

  /** The kept vectors that include a contrast's, and its place among them. */
  #holding(power: Power, j: number): [Gathered["vectors"], number] {
    const whole = power === 0 ? undefined : this.gathered(power).vectors;
    if (whole?.adjusted.length) return [whole, j];
    const { vectors } = this.source.plan, size = this.#batchSize, first = j - j % size;
    if (this.#batches.get(power)?.first !== first) {
      const gathered = this.#pass(this.contrasts.slice(first, first + size), power, vectors);
      this.#batches.set(power, { first, gathered });
    }
    return [this.#batches.get(power)!.gathered.vectors, j - first];
  }

  vectors(power: Power, places: readonly number[]): ContrastVectors {
    const { plan, memory } = this.source, held = places.map((j) => this.#holding(power, j));
    const adjusted = held.map(([kept, j]) => kept.adjusted[j]);
    if (plan.vectors === "products") {
      const plain = held.map(([kept, j]) => kept.plain[j]);
      return { plain, adjusted, residuals: held[0][0].residuals[0] };
    }
    const { rows } = memory!;
    return { plain: contrastColumns(rows, this.#at(places)), adjusted, residuals: rows.residuals };
  }

  /** Each z, less any part of it that lies in the null space of a block. */
  reachable(places: readonly number[], plain: Columns): Columns {
    const isAnyLost = places.some((j) => this.essential[j].length > 0);
    return isAnyLost ? this.vectors(0, places).adjusted : plain;
  }

  /** A value for each of these contrasts, from the vectors of a few at a time. */
  mapVectors<T>(power: Power, places: number[], compute: FromVectors<T>): T[] {
    const size = Math.max(LANES, Math.floor(MOST_IN_HAND / this.layout.length));
    return batchesOf(places, size).flatMap((some) => compute(this.vectors(power, some), some));
  }

  /** A value for every contrast, from the running sums of as many at a time as there is room for. */
  mapRunningSums<T>(power: Power, compute: (sums: Gathered["sums"]) => T[]): T[] {
    const { sums } = this.gathered(power);
    if (sums.adjustedLoadings) return compute(sums);
    const make = (some: number[]): Gathered => this.#pass(this.#at(some), power, "nothing", true);
    return batchesOf(this.all, this.#runningSize).flatMap((some) => compute(make(some).sums));
  }
}

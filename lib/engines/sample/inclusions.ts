import type { Partition } from "../../projection/sample/partition.ts";
import type { Grouping } from "./plan.ts";

/** One batch's codes for a grouping. */
export interface BatchCodes extends Partition {
  /** What makes them the same from batch to batch. Without it they are so already. */
  readonly first?: number;
}

/** Which effects have each level inside one level of another grouping, over a stream of batches. */
export class Inclusions {
  /** While an inclusion holds, the coarse level that each fine level was met in. */
  readonly #homes: Map<Grouping, Map<Grouping, number[]>>;

  constructor(effects: readonly Grouping[], clusters: readonly Grouping[]) {
    const others = (effect: Grouping): Grouping[] =>
      [...effects, ...clusters].filter((other) => other !== effect);
    this.#homes = new Map(
      effects.map((effect) => [effect, new Map(others(effect).map((other) => [other, []]))]),
    );
  }

  observe(batch: ReadonlyMap<Grouping, BatchCodes>, cells: Int32Array): void {
    for (const [effect, candidates] of this.#homes) {
      const fine = batch.get(effect)!;
      for (const [other, homes] of candidates) {
        const { codes, first = 0 } = batch.get(other)!;
        const isHome = (cell: number): boolean =>
          (homes[fine.codes[cell]] ??= first + codes[cell]) === first + codes[cell];
        if (!cells.every(isHome)) candidates.delete(other);
        // A local effect's levels end with the batch.
        else if (fine.first !== undefined) homes.length = 0;
      }
    }
  }

  holds(fine: Grouping, coarse: Grouping | undefined): boolean {
    return coarse !== undefined && this.#homes.get(fine)!.has(coarse);
  }
}

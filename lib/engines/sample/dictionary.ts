import { LeaveoutError } from "../../common/leaveout_error.ts";
import { withCommas } from "../../common/phrases.ts";
import type { Chunk } from "../drivers/engine.ts";
import { LIMITS } from "../limits.ts";

type Level = number | string;

/** More codes than one Map can hold, so that a pair of them makes one exact number. */
const RADIX = 2 ** 25;

function tooManyLevels(): LeaveoutError {
  return new LeaveoutError(
    "too-large",
    `In an engine, a second way of clustering is limited to ${withCommas(LIMITS.heldLevels)} ` +
      "clusters, and a cluster to as many levels of one effect. Cluster one way, or more finely.",
  );
}

function coded(known: Map<Level, number>, values: ArrayLike<Level>): Int32Array {
  const codes = new Int32Array(values.length);
  for (let i = 0; i < codes.length; i++) {
    const value = values[i];
    let code = i > 0 && value === values[i - 1] ? codes[i - 1] : known.get(value);
    if (code === undefined) {
      if (known.size === LIMITS.heldLevels) throw tooManyLevels();
      known.set(value, code = known.size);
    }
    codes[i] = code;
  }
  return codes;
}

/** Numbers the levels of some keys as they first appear. */
export class Dictionary {
  readonly #values: Map<Level, number>[];
  readonly #pairs: Map<Level, number>[];

  constructor(readonly keys: readonly number[]) {
    this.#values = keys.map(() => new Map());
    this.#pairs = keys.slice(1).map(() => new Map());
  }

  get count(): number {
    return (this.#pairs.at(-1) ?? this.#values[0]).size;
  }

  /** The first key's values, by their codes. */
  get values(): Level[] {
    return [...this.#values[0].keys()];
  }

  codes(chunk: Chunk): Int32Array {
    return this.keys.map((key, k) => coded(this.#values[k], chunk[key])).reduce(
      (codes, next, k) => {
        const pairs = new Float64Array(codes.length);
        for (let i = 0; i < pairs.length; i++) pairs[i] = codes[i] * RADIX + next[i];
        return coded(this.#pairs[k - 1], pairs);
      },
    );
  }
}

import { absorb } from "../effects/absorber.ts";
import { levelCount } from "../effects/dummies.ts";
import { subtractLevels } from "../effects/effect.ts";
import type { Span } from "./span.ts";
import { activeEffects, type Sample } from "../sample/sample.ts";

/** Arbitrary values in [0, 1), among which no sum with whole weights is zero by chance. */
function arbitrary(count: number, salt: number): Float64Array {
  return Float64Array.from(
    { length: count },
    (_, i) => Math.abs(1e4 * Math.sin(1 + salt + i * Math.E)) % 1,
  );
}

/**
 * The sum of the absorbed effects for rows with these input levels, one array for each effect. It
 * is NaN for an unseen level, and for levels that the sample does not connect, whose sum is
 * unknown.
 */
export function sumOfEffects(
  sample: Sample,
  { n, absorber }: Span,
  levels: Float64Array,
  codes: readonly Int32Array[],
): Float64Array {
  const active = activeEffects(sample), column = new Float64Array(n);
  // Made-up effects, less what a fit recovers of them, cancel only in sums that the sample identifies.
  const madeUp = sample.effects.map(({ weights }, e) => arbitrary(weights.length, e / 7));
  sample.effects.forEach((effect, e) =>
    subtractLevels(column, madeUp[e], effect.codes, sample.rootWeights)
  );
  const recovered = new Float64Array(levelCount(active));
  absorb(column, absorber!, recovered);

  const sums = new Float64Array(codes[0].length), gaps = new Float64Array(sums.length);
  sample.effects.forEach((effect, e) => {
    const offset = levelCount(active.slice(0, active.indexOf(effect)));
    codes[e].forEach((code, i) => {
      const level = code < 0 ? -1 : effect.numbers[code];
      gaps[i] += level < 0 ? NaN : madeUp[e][level];
      if (level < 0 || effect.redundant) return;
      gaps[i] += recovered[offset + level];
      sums[i] += levels[offset + level];
    });
  });
  return sums.map((sum, i) => Math.abs(gaps[i]) < 1e-7 ? sum : NaN);
}

import type { Coefficient } from "../../inference/results.ts";

type Interval = Pick<Coefficient, "estimate" | "lower" | "upper">;

/** Beyond the ordinary intervals, this share of their span is room for the arrows. */
const MARGIN = 0.15;

/**
 * The range to draw where a few huge intervals would flatten the rest, and else undefined. An
 * interval is huge if it is several times as wide as those of three slots in four. Periods share
 * their units. Other terms need not, so there it takes more, and no estimate is given up.
 */
export function visibleRange(
  slots: readonly (readonly Interval[])[],
  sameUnits: boolean,
): [number, number] | undefined {
  const width = ({ lower, upper }: Interval): number => upper - lower;
  const widest = slots.map((intervals) => Math.max(...intervals.map(width).filter(Number.isFinite)))
    .filter((width) => width > 0).sort((a, b) => a - b);
  const usual = widest[Math.min(widest.length - 2, Math.ceil(0.75 * widest.length) - 1)];
  const isHuge = (interval: Interval): boolean =>
    width(interval) === Infinity || width(interval) > (sameUnits ? 4 : 10) * usual;
  const all = slots.flat(), huge = all.filter(isHuge);
  if (huge.length === 0) return undefined;

  const ordinary = hull(all.filter((interval) => !isHuge(interval)).flatMap(valuesOf));
  const span = ordinary[1] - ordinary[0];
  // A huge interval's estimate stays in view, unless it alone would flatten the rest.
  const near = huge.map(({ estimate }) => estimate).filter((estimate) =>
    span === 0 || (ordinary[0] - span < estimate && estimate < ordinary[1] + span)
  );
  if (!sameUnits && near.length < huge.length) return undefined;
  const [low, high] = hull([...ordinary, ...near]), [least, most] = hull(all.flatMap(valuesOf));
  if (most - least <= 2 * (high - low)) return undefined;
  const margin = MARGIN * (high - low || 1);
  return [low - margin, high + margin];
}

function valuesOf({ estimate, lower, upper }: Interval): number[] {
  return [estimate, lower, upper].filter((value) => !Number.isNaN(value));
}

/** The least and the greatest of some values and zero. */
function hull(values: readonly number[]): [number, number] {
  return [values.reduce((a, b) => Math.min(a, b), 0), values.reduce((a, b) => Math.max(a, b), 0)];
}

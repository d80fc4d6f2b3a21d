/**
 * Student's t and Fisher's F. The tests hold them to the stdlib packages, which cannot serve here:
 * they take longer to import than all of leaveout, and ask for access to the environment.
 */

const HALF_LOG_TWO_PI = Math.log(2 * Math.PI) / 2;
const STIRLING = [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360];

/** log Γ(z) less Stirling's approximation. */
export function stirlingError(z: number): number {
  if (z < 15) return stirlingError(z + 1) + (z + 0.5) * Math.log1p(1 / z) - 1;
  return STIRLING.reduceRight((sum, coefficient) => coefficient + sum / (z * z), 0) / z;
}

/** Written so that nothing large cancels, even at millions of degrees of freedom. */
function logBeta(a: number, b: number): number {
  return HALF_LOG_TWO_PI - Math.log(a + b) / 2 - (a - 0.5) * Math.log1p(b / a) -
    (b - 0.5) * Math.log1p(a / b) + stirlingError(a) + stirlingError(b) - stirlingError(a + b);
}

/** The regularized incomplete beta function at x = 1/(1 + odds), by its continued fraction. */
function incompleteBeta(a: number, b: number, odds: number): number {
  const x = 1 / (1 + odds), y = 1 / (1 + 1 / odds), gap = a * y - b * x;
  // The margin keeps rounding from sending a point on the border back and forth.
  if (gap < x - y - 1e-6) return 1 - incompleteBeta(b, a, 1 / odds);
  let fraction = a * (gap + 1) / (a + 1), upper = fraction, lower = 0;
  for (let m = 1, change = 0; Math.abs(change - 1) > 1e-15 && m < 1e5; m++) {
    const shared = m * (b - m) * x / (a + 2 * m - 1);
    const numerator = shared * x * (a + m - 1) * (a + b + m - 1) / (a + 2 * m - 1);
    const denominator = m + shared + (a + m) * (gap + 1 + m * (1 + y)) / (a + 2 * m + 1);
    lower = 1 / (denominator + numerator * lower);
    upper = denominator + numerator / upper;
    fraction *= change = upper * lower;
  }
  return Math.exp(-a * Math.log1p(odds) - b * Math.log1p(1 / odds) - logBeta(a, b)) / fraction;
}

/** The chance that F is above `statistic`. */
export function fTail(statistic: number, numeratorDf: number, df: number): number {
  if (!(statistic >= 0 && df > 0)) return NaN;
  return incompleteBeta(df / 2, numeratorDf / 2, statistic * numeratorDf / df);
}

export function twoSidedP(t: number, df: number): number {
  return fTail(t * t, 1, df);
}

/** The t whose two-sided p-value is 1 − level. */
export function criticalValue(level: number, df: number): number {
  if (!(df > 0)) return NaN;
  const tail = (t: number): number => twoSidedP(t, df);
  // The second search takes the first to the last digits.
  if (df >= 1 && level >= 0.5) return invertTail(tail, 1 - level, invertTail(tail, 1 - level, 2));
  if (tail(1e150) > 1 - level) return Infinity;
  return Math.exp(bisect((x) => tail(Math.exp(x)) <= 1 - level, Math.log(1e150), Math.log(1e-150)));
}

/** The last point that `holds`, from one where it does toward one where it does not. */
export function bisect(holds: (x: number) => boolean, inside: number, outside: number): number {
  for (let step = 0; step < 128; step++) {
    const middle = (inside + outside) / 2;
    if (middle === inside || middle === outside) break;
    if (holds(middle)) inside = middle;
    else outside = middle;
  }
  return inside;
}

/** The t at which a falling `tail` equals `size`, by secants in logarithms, from a guess. */
export function invertTail(tail: (t: number) => number, size: number, guess: number): number {
  const miss = (x: number): number => Math.log(tail(Math.exp(x)) / size);
  let low = -Infinity, high = Infinity, x = Math.log(guess), y = miss(x);
  // A normal tail's slope, as a start.
  for (let slope = -(1 + guess ** 2), steps = 0; steps < 200; steps++) {
    if (y > 0) low = x;
    else high = x;
    let next = x - Math.max(-1, Math.min(1, y / slope));
    if (!(next >= low && next <= high)) {
      next = Number.isFinite(low + high) ? (low + high) / 2 : x + Math.sign(y);
    }
    if (Math.abs(next - x) < (steps === 0 ? 1e-12 : 1e-7)) return Math.exp(next);
    const found = miss(next);
    [slope, x, y] = [(found - y) / (next - x), next, found];
  }
  return Math.exp(x);
}

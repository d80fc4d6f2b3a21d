import type { Hat } from "../../projection/hat/hat.ts";
import { spectralObstacle, spectralSize } from "../../variance/spectra/spectra.ts";
import type { Estimates } from "../../inference/tests/coefficients.ts";
import { quotedList } from "../../common/phrases.ts";

/** The most rough nanoseconds to spend on an HRK that nobody asked for. */
const HRK_BUDGET = 3e9;
/** With fewer degrees of freedom than this, HRK is unsteady too. */
const FEW = 4;

export function hrkIsCheap(hat: Hat): boolean {
  return !spectralObstacle(hat) && spectralSize(hat).cost < HRK_BUDGET;
}

/** What to use for the coefficients at these places, where LCOC fails. */
export function crossfitRemedy(
  { terms, variances }: Estimates,
  places: readonly number[],
  hrkShown: boolean,
): string {
  const { hat } = variances.regression, steadier = "CR2 and BM (CR3) are steadier.";
  if (spectralObstacle(hat)) return steadier;
  const hrk = hrkShown || hrkIsCheap(hat) ? variances.matrix("HRK") : undefined;
  const fails = (j: number): boolean => hrk !== undefined && !(hrk.get(j, j) > 0);
  if (places.every(fails)) return `HRK fails there too. ${steadier}`;
  const advice = "HRK is unbiased too, and usually steadier: " +
    `${hrkShown ? "see its column" : 'ask for "HRK"'}.`;
  const weak = places.filter((j) => fails(j) || variances.freedom("LCOC")[j] < FEW).map((j) =>
    terms[j]
  );
  return weak.length === 0 ? advice : `${advice} For ${quotedList(weak)}, CR2 is safer.`;
}

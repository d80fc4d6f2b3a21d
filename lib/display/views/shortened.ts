import { withCommas } from "../../common/phrases.ts";
import type { View } from "../formats/view.ts";

const SHOWN = 30;

/** The view of a long list's first items, which leads exports to the view of them all. */
export function shortened<T>(
  items: readonly T[],
  plural: string,
  describe: (items: readonly T[]) => View,
): View {
  if (items.length <= SHOWN) return describe(items);
  const view = describe(items.slice(0, SHOWN));
  const remark = `The first ${SHOWN} of ${withCommas(items.length)} ${plural}; exports hold all.`;
  return { ...view, legend: [remark, ...view.legend], complete: () => describe(items) };
}

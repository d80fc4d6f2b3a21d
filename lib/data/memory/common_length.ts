import { LeaveoutError } from "../../common/leaveout_error.ts";
import { counted } from "../../common/phrases.ts";

/** The length of one or more named arrays, which must all have the same. */
export function commonLength(
  names: readonly string[],
  arrays: readonly ArrayLike<unknown>[],
): number {
  const { length } = arrays[0];
  const odd = arrays.findIndex((values) => values.length !== length);
  if (odd < 0) return length;
  throw new LeaveoutError(
    "unequal-columns",
    `Column "${names[odd]}" has ${counted(arrays[odd].length, "value")}, and "${names[0]}" has ` +
      `${counted(length, "value")}. Give each column one value per row, with null for a missing ` +
      "one.",
  );
}

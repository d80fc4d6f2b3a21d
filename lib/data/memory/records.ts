import { LeaveoutError } from "../../common/leaveout_error.ts";
import { shown } from "../../common/phrases.ts";

/** Every key of any record, in order of first appearance. */
export function recordNames(records: readonly unknown[]): string[] {
  const names = new Set<string>();
  const previous: string[] = [];
  for (let index = 0; index < records.length; index++) {
    const record = records[index];
    if (typeof record !== "object" || record === null || Array.isArray(record)) {
      throw new LeaveoutError(
        "bad-data",
        `The row at index ${index} is ${shown(record)}. Each row must be a record, such as { y: ` +
          "1, x: 2 }.",
      );
    }
    // Records mostly repeat their keys in order, and comparing is much quicker than hashing.
    let place = 0;
    for (const key in record) {
      if (previous[place] !== key) names.add(previous[place] = key);
      place++;
    }
  }
  return [...names];
}

/** One key's value in each record, and undefined where the record lacks it. */
export function recordColumn(records: readonly unknown[], name: string): unknown[] {
  const isInherited = name in Object.prototype;
  return (records as readonly Record<string, unknown>[]).map((record) =>
    isInherited && !Object.hasOwn(record, name) ? undefined : record[name]
  );
}

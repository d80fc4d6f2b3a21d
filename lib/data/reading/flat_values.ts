/** A file's cells, with any list or record among them as its JSON text. */
export function flatValues(values: readonly unknown[]): readonly unknown[] {
  const isNested = (value: unknown): boolean =>
    typeof value === "object" && value !== null && !(value instanceof Date);
  if (!values.some(isNested)) return values;
  return values.map((value) =>
    isNested(value)
      ? JSON.stringify(value, (_, part) => typeof part === "bigint" ? String(part) : part)
      : value
  );
}

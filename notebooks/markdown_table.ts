/** Rows as a table for a notebook, under their keys. Numbers get four decimals. */
export function markdownTable(rows: readonly Record<string, string | number>[]): object {
  const line = (cells: readonly string[]): string => `| ${cells.join(" | ")} |`;
  const text = (value: string | number): string =>
    typeof value === "number" ? value.toFixed(4).replace("-", "−") : value;
  const isFigure = (value: string | number): boolean => /^[−\d]/.test(text(value));
  const table = [
    line(Object.keys(rows[0])),
    line(Object.values(rows[0]).map((value) => isFigure(value) ? "--:" : ":--")),
    ...rows.map((row) => line(Object.values(row).map(text))),
  ].join("\n");
  return {
    [Symbol.for("Jupyter.display")]: () => ({ "text/markdown": table, "text/plain": table }),
  };
}

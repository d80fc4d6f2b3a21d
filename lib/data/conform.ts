/** New data for a prediction, read as the fitted data was. */

import { codedText } from "./collectors.ts";
import type { Column, Dataset, NumericColumn, TextColumn } from "./column.ts";
import { cellValue } from "./column.ts";
import { cellsAt, LazyDataset } from "./dataset.ts";
import { levelsInUse } from "./from_text.ts";
import { cellParser, cellText, isMissingWord } from "./parse_cell.ts";

/**
 * New data, read by the types that some rows of known data have. A few new rows cannot show their
 * own: "1.10" may be a number or a name. A column that cannot have its type is left as it is.
 */
export function conformed(data: Dataset, known: Dataset, rows: Int32Array): Dataset {
  return new LazyDataset(data.names, data.length, (name) => {
    const column = data.column(name, "use");
    if (!known.names.includes(name)) return column;
    const whole = known.column(name, "use");
    const judged = whole.type === "text" && whole.reread ? cellsAt(whole, rows) : whole;
    const like = judged.type === "text" ? whole : judged;
    const read = readAs(column, like);
    return "isWhole" in read && !read.isWhole ? column : read;
  });
}

/** A column as another's type, with NaN for a cell that cannot be. */
export function readAs(column: Column, like: Column): TextColumn | Reread {
  return like.type === "text" ? asText(column, like) : asNumbers(column, like);
}

interface Reread extends NumericColumn {
  /** Whether every cell could be read. */
  readonly isWhole: boolean;
}

function asText(column: Column, like: TextColumn): TextColumn {
  const used = levelsInUse(like);
  // Some sources keep the spaces round a cell, and some do not.
  const levels = new Map(used.map((level) => [level.trim(), level]));
  for (const level of used) levels.set(level, level);
  const level = (text = ""): string | undefined => levels.get(text) ?? levels.get(text.trim());
  const rules = like.spelling?.rules;
  const { length } = column.type === "text" ? column.codes : column.values;
  const cell = (row: number): string => {
    const value = cellText(cellValue(column, row))!;
    const text = column.spelling?.at(row) ?? value;
    const label = column.type === "text" ? undefined : column.valueLabels?.get(column.values[row]);
    const isMissing = value === "" || (rules !== undefined && isMissingWord(text, rules));
    // Unlike a number, a date is the same level however it is written.
    const alias = column.type === "number" ? label : value;
    return level(text) ?? level(alias) ?? (isMissing ? "" : text);
  };
  return { type: "text", ...codedText(rules?.name ?? "", length, cell) };
}

function asNumbers(column: Column, like: NumericColumn): Reread {
  const { type, valueLabels } = like;
  const known = like.spelling?.rules;
  const rules = { name: "", decimal: known?.decimal ?? ".", missing: known?.missing };
  const markers = new Set(Array.from(rules.missing ?? [], (marker) => Number(marker || NaN)));
  const unlessMarker = (value: number): number => markers.has(value) ? NaN : value;
  if (column.type !== "text") {
    const values = column.values.map(unlessMarker);
    return { type, values, valueLabels, spelling: column.spelling, isWhole: true };
  }
  const labelled = Map.groupBy(valueLabels ?? [], ([, label]) => label);
  const parse = cellParser(type, rules);
  const asNumber = cellParser("number", { name: "", decimal: "." });
  const parsed = column.levels.map((level) => {
    const cell = level.trim();
    const named = labelled.get(level) ?? [];
    return parse(cell) ?? (named.length === 1 ? named[0][0] : undefined) ?? asNumber(cell);
  });
  const { codes, levels } = column;
  return {
    type,
    valueLabels,
    values: Float64Array.from(codes, (code) => unlessMarker(parsed[code] ?? NaN)),
    spelling: {
      at: (row) => levels[codes[row]]?.trim(),
      rules: { ...rules, hasStrings: column.spelling?.rules.hasStrings ?? !column.spelling },
    },
    isWhole: codes.every((code) => code < 0 || parsed[code] !== undefined),
  };
}

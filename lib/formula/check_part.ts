import type { Dataset } from "../data/column.ts";
import { parsePart, type PartKind } from "./parse_part.ts";

/** Fails on bad syntax or an unknown column in one part of a model. Converts no column. */
export function checkPart(kind: PartKind, text: string, data: Dataset): void {
  parsePart(kind, text, data);
}

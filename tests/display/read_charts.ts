import type { Chart } from "../../mod.ts";
import { elementsOf } from "./read_tables.ts";

/** The data points anywhere in a specification that have a given field. */
export function pointsWith(field: string, node: unknown): Record<string, number>[] {
  if (typeof node !== "object" || node === null) return [];
  if (field in node) return [node as Record<string, number>];
  return Object.values(node).flatMap((child) => pointsWith(field, child));
}

/** The text that a chart draws, or that part of it under a selector. */
export async function labelsOf(chart: Chart, within = ""): Promise<string[]> {
  return elementsOf(await chart.toSvg(), `${within} text`).map(({ textContent }) => textContent);
}

import { zipSync } from "npm:fflate@0.8.4";
import { readData, type ReadOptions, type Table } from "../../mod.ts";

export function fixture(name: string): URL {
  return new URL(`../fixtures/${name}`, import.meta.url);
}

export function readText(text: string, options?: ReadOptions): Promise<Table> {
  return readData(new TextEncoder().encode(text), options);
}

export function columnsOf(table: Table): Record<string, unknown[]> {
  return Object.fromEntries(table.names.map((name) => [name, table.column(name)]));
}

export function codesOf({ notes }: { notes: readonly { code: string }[] }): string[] {
  return notes.map(({ code }) => code);
}

/** A zip archive of texts or bytes, by name. */
export function zipOf(files: Record<string, string | Uint8Array>, level: 0 | 6 = 6): Uint8Array {
  const bytes = (file) => typeof file === "string" ? new TextEncoder().encode(file) : file;
  const entries = Object.entries(files).map(([name, file]) => [name, bytes(file)]);
  return zipSync(Object.fromEntries(entries), { level });
}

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

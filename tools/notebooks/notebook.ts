/** The parts of nbformat 4.5 that the runner reads and writes. */

export type Bundle = Record<string, unknown>;

export type Output =
  | { output_type: "stream"; name: string; text: string }
  | { output_type: "display_data"; data: Bundle; metadata: Bundle }
  | { output_type: "execute_result"; data: Bundle; metadata: Bundle; execution_count: number }
  | { output_type: "error"; ename: string; evalue: string; traceback: string[] };

export interface Cell {
  cell_type: string;
  id?: string;
  metadata?: Bundle;
  source: string;
  execution_count?: number | null;
  outputs?: Output[];
}

/** Text is whole here, and a list of lines on disk. */
export interface Notebook {
  cells: Cell[];
  metadata?: Bundle;
}

const KERNEL_METADATA = {
  kernelspec: { display_name: "Deno", language: "typescript", name: "deno" },
  language_info: { file_extension: ".ts", mimetype: "text/x.typescript", name: "typescript" },
};

export function parseNotebook(json: string): Notebook {
  return withText(JSON.parse(json), (text) => [text].flat().join(""));
}

/**
 * The notebook as Jupyter saves it, with sorted keys and text in lines, so that diffs are small.
 */
export function formatNotebook(notebook: Notebook): string {
  const { cells } = withText(notebook, (text) => text.match(/[^\n]*\n|[^\n]+/g) ?? []);
  const taken = new Set(cells.map((cell) => cell.id));
  let serial = 0;
  const newId = (): string => taken.has(`cell-${++serial}`) ? newId() : `cell-${serial}`;
  const saved = {
    cells: cells.map((cell) => {
      // Front ends record run times under this key.
      const { execution: _, ...metadata } = cell.metadata ?? {};
      const outputs = cell.outputs?.map(sortedKeys);
      return sortedKeys({ ...cell, id: cell.id ?? newId(), metadata, outputs });
    }),
    metadata: sortedKeys({ ...notebook.metadata, ...KERNEL_METADATA }),
    nbformat: 4,
    nbformat_minor: 5,
  };
  return `${JSON.stringify(saved, null, 1)}\n`;
}

function sortedKeys(record: object): Bundle {
  return Object.fromEntries(Object.entries(record).sort(([a], [b]) => a < b ? -1 : 1));
}

/** Converts each field that nbformat lets be either a string or a list of lines. */
function withText(notebook: Notebook, convert: (text: string) => string | string[]): Notebook {
  const text = (value: unknown) => convert(value as string) as string;
  const output = (output: Output): Output => {
    if (output.output_type === "stream") return { ...output, text: text(output.text) };
    if (output.output_type === "error") return output;
    const entries = Object.entries(output.data)
      .map(([type, value]) => [type, /[/+]json$/.test(type) ? value : text(value)]);
    return { ...output, data: sortedKeys(Object.fromEntries(entries)) };
  };
  const cells = notebook.cells.map((cell) => ({
    ...cell,
    source: text(cell.source),
    ...(cell.outputs && { outputs: cell.outputs.map(output) }),
  }));
  return { ...notebook, cells };
}

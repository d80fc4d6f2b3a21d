import { collectOutputs } from "./collect_outputs.ts";
import { Kernel, type KernelOptions } from "./kernel.ts";
import type { Output } from "./notebook.ts";

export interface RunOptions extends KernelOptions {
  /** Give a cell's error as its output and go on, in place of throwing. */
  readonly allowErrors?: boolean;
}

/** Runs cells in order on a fresh Deno Jupyter kernel, and gives the outputs of each. */
export async function runCells(cells: readonly string[], options: RunOptions): Promise<Output[][]> {
  await using kernel = await Kernel.start(options);
  const requests: string[] = [];
  for (const code of cells) {
    const id = await kernel.execute(code);
    requests.push(id);
    // A display that throws is an error with an "ok" reply, and bad syntax a reply with no error.
    const failure = kernel.messages.find(({ parent, type, content }) =>
      parent === id && (type === "error" || (type === "execute_reply" && content.status !== "ok"))
    );
    if (failure === undefined || options.allowErrors) continue;
    const { ename, evalue } = failure.content;
    const hint = evalue === "Execution failed" ? " (often a syntax error)" : "";
    throw new Error(`Code cell ${requests.length} failed. ${ename}: ${evalue}${hint}\n\n${code}`);
  }
  return collectOutputs(kernel.messages, requests);
}

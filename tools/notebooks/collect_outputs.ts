import type { Message } from "./messages.ts";
import type { Bundle, Output } from "./notebook.ts";

/** The fields of all the kinds of message that make output. */
interface Content {
  name: string;
  text: string;
  data: Bundle;
  metadata?: Bundle;
  transient?: { display_id?: string };
  wait?: boolean;
  ename: string;
  evalue: string;
  traceback: string[];
}

/** What a front end would show under each request, after all of these messages. */
export function collectOutputs(
  messages: readonly Message[],
  requests: readonly string[],
): Output[][] {
  const cells = requests.map(() => ({ outputs: [] as Output[], clearBeforeNext: false }));
  const displays: { id: string; output: Output }[] = [];

  for (const message of messages) {
    const index = requests.indexOf(message.parent ?? "");
    if (index < 0) continue;
    const cell = cells[index];
    const content = message.content as unknown as Content;
    const id = content.transient?.display_id;
    for (const display of displays) {
      if (display.id === id) Object.assign(display.output, bundleOf(content));
    }
    if (message.type === "clear_output") {
      if (content.wait) cell.clearBeforeNext = true;
      else cell.outputs = [];
    }
    const output = outputOf(message.type, content, index + 1);
    if (output === undefined) continue;
    if (cell.clearBeforeNext) Object.assign(cell, { outputs: [], clearBeforeNext: false });
    if (id !== undefined) displays.push({ id, output });
    cell.outputs.push(output);
  }
  return cells.map(({ outputs }) => withStreamsJoined(outputs.filter(showsSomething)));
}

/** A cleared progress bar is an empty display, present only where the run was slow. */
function showsSomething(output: Output): boolean {
  return !("data" in output) || Object.keys(output.data).length > 0;
}

function bundleOf({ data, metadata = {} }: Content) {
  return { data, metadata };
}

function outputOf(type: string, content: Content, count: number): Output | undefined {
  const { name, text, ename, evalue, traceback } = content;
  switch (type) {
    case "stream":
      return { output_type: type, name, text };
    case "error":
      return { output_type: type, ename, evalue, traceback };
    case "display_data":
      return { output_type: type, ...bundleOf(content) };
    case "execute_result":
      return { output_type: type, ...bundleOf(content), execution_count: count };
  }
}

function withStreamsJoined(outputs: readonly Output[]): Output[] {
  const joined: Output[] = [];
  for (const output of outputs) {
    const last = joined.at(-1);
    if (
      output.output_type === "stream" && last?.output_type === "stream" && last.name === output.name
    ) {
      last.text += output.text;
    } else joined.push(output);
  }
  return joined;
}

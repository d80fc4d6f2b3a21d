import { inNotebook } from "../../common/interrupt.ts";
import { withCommas } from "../../common/phrases.ts";
import type { Bundle } from "./show_as.ts";
import { printable } from "./names.ts";
import { escapeHtml } from "./to_html.ts";

const QUIET_MS = 1000;
const REDRAW_MS = 200;
const BAR_WIDTH = 20;

export interface Progress {
  update(done: number): Promise<void>;
  finish(): Promise<void>;
}

/** Somewhere a bar can be redrawn in place. */
interface Screen {
  draw(done: number, first: boolean): Promise<void> | void;
  clear(): Promise<void> | void;
}

/**
 * A bar that appears once a run has lasted a second, and is cleared at its end. In a notebook that
 * leaves a `display_data` output with empty data, which shows nothing and which runners can drop.
 */
export function startProgress(label: string, total: number): Progress {
  const screen = notebook(label, total) ?? terminal(label, total);
  let due = performance.now() + QUIET_MS;
  let shown = false;
  return {
    async update(done) {
      if (screen === undefined || performance.now() < due) return;
      due = performance.now() + REDRAW_MS;
      const first = !shown;
      shown = true;
      await screen.draw(done, first);
    },
    async finish() {
      due = Infinity;
      if (!shown) return;
      shown = false;
      await screen?.clear();
    },
  };
}

function notebook(label: string, total: number): Screen | undefined {
  if (!inNotebook()) return undefined;
  const id = crypto.randomUUID();
  const send = (bundle: Bundle, update: boolean): Promise<void> =>
    Deno.jupyter.display(bundle, { raw: true, display_id: id, update });
  return {
    draw: (done, first) =>
      send({
        "text/html": `${escapeHtml(label)} <progress value="${done}" max="${total}"></progress> ` +
          tally(done, total),
        "text/plain": textBar(label, done, total),
      }, !first),
    clear: () => send({}, true),
  };
}

function terminal(label: string, total: number): Screen | undefined {
  // The global, since importing node:process would slow every import of the package.
  const { stderr } = globalThis.process;
  if (!stderr.isTTY) return undefined;
  // A line that wrapped could not be redrawn.
  const redraw = (line: string): void =>
    void stderr.write(`\r${line.slice(0, (stderr.columns || 80) - 1)}\x1b[K`);
  return { draw: (done) => redraw(textBar(label, done, total)), clear: () => redraw("") };
}

function textBar(label: string, done: number, total: number): string {
  const filled = Math.round(BAR_WIDTH * Math.min(1, done / total));
  return `${printable(label)} ${"█".repeat(filled).padEnd(BAR_WIDTH, "░")} ${tally(done, total)}`;
}

function tally(done: number, total: number): string {
  return `${withCommas(done)} of ${withCommas(total)}`;
}

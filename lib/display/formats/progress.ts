import { inNotebook } from "../../common/interrupt.ts";
import { withCommas } from "../../common/phrases.ts";
import { printable } from "./names.ts";
import { escapeHtml } from "./to_html.ts";

const QUIET_MS = 1000;
const REDRAW_MS = 200;
const BAR_WIDTH = 20;

export interface Progress {
  update(done: number): Promise<void>;
  finish(): Promise<void>;
}

/** A bar in each format. Drawing one with none clears it. */
type Bar = { "text/html"?: string; "text/plain"?: string };
type Screen = (bar: Bar, isRedraw: boolean) => unknown;

/**
 * A bar that appears once a run has lasted a second, and is cleared at its end. In a notebook that
 * leaves a `display_data` output with empty data, which shows nothing and which runners can drop.
 */
export function startProgress(label: string, total: number): Progress {
  const draw = inNotebook() ? notebook() : terminal();
  let due = performance.now() + QUIET_MS;
  let shown = false;
  return {
    async update(done) {
      if (draw === undefined || performance.now() < due) return;
      due = performance.now() + REDRAW_MS;
      const isRedraw = shown;
      shown = true;
      await draw(barOf(label, done, total), isRedraw);
    },
    async finish() {
      due = Infinity;
      if (!shown) return;
      shown = false;
      await draw?.({}, true);
    },
  };
}

/** A broadcast leaves at once. `Deno.jupyter.display` would wait until synchronous work had ended. */
function notebook(): Screen {
  const transient = { display_id: crypto.randomUUID() };
  return (data, isRedraw) => {
    const kind = isRedraw ? "update_display_data" : "display_data";
    return Deno.jupyter.broadcast(kind, { data, metadata: {}, transient });
  };
}

function terminal(): Screen | undefined {
  // The global, since importing node:process would slow every import of the package.
  const { stderr } = globalThis.process;
  if (!stderr.isTTY) return undefined;
  // A line that wrapped could not be redrawn.
  const fitted = (line = ""): string => line.slice(0, (stderr.columns || 80) - 1);
  return (bar) => stderr.write(`\r${fitted(bar["text/plain"])}\x1b[K`);
}

function barOf(label: string, done: number, total: number): Bar {
  const tally = `${withCommas(done)} of ${withCommas(total)}`;
  const filled = "█".repeat(Math.round(BAR_WIDTH * Math.min(1, done / total)));
  const element = `<progress value="${done}" max="${total}"></progress>`;
  return {
    "text/html": `${escapeHtml(label)} ${element} ${tally}`,
    "text/plain": `${printable(label)} ${filled.padEnd(BAR_WIDTH, "░")} ${tally}`,
  };
}

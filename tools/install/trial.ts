/** What a user does with an installed copy. It is given the module, and never imports it. */
import type { Assignment } from "../../lib/numeric/workers.ts";
import type * as Leaveout from "../../mod.ts";

export interface Trial {
  /** Estimates and standard errors. */
  readonly figures: number[];
  readonly svg?: string;
  /** How many of the modules sent to workers they loaded and began to work on, and how many not. */
  readonly modules?: { taken: number; ignored: number };
}

const WORKER_PATIENCE_MS = 30_000;

function fitPanel({ lm }: typeof Leaveout, length: number) {
  const column = (value: (i: number) => number) =>
    Float64Array.from({ length }, (_, i) => value(i));
  const noise = (rate: number) => column((i) => Math.sin(rate * i * (i % 97)));
  const data = {
    y: column((i) => Math.sin(i * i) + (i % 7) / 10),
    a: noise(1),
    b: noise(2),
    c: noise(3),
    unit: column((i) => Math.floor(i / 20)),
    period: column((i) => i % 20),
  };
  const fit = lm(data, "y ~ a * b * c | unit + period").cluster("unit").fit();
  const figures = fit.tidy("CR3").flatMap(({ estimate, se }) => [estimate, se]);
  return { fit, figures };
}

/** A small fit and a large one, with nothing that could need a permission. */
export function fitsOnly(leaveout: typeof Leaveout): Trial {
  return { figures: [600, 400_000].flatMap((length) => fitPanel(leaveout, length).figures) };
}

/** The same fits, watching the workers, and a chart. */
export async function fitsAndChart(leaveout: typeof Leaveout): Promise<Trial> {
  const taken = watchWorkers();
  const { figures } = fitsOnly(leaveout);
  const svg = await fitPanel(leaveout, 600).fit.leverageHistogram().toSvg();
  const count = (wanted: boolean) => [...taken.values()].filter((was) => was === wanted).length;
  return { figures, svg, modules: { taken: count(true), ignored: count(false) } };
}

/**
 * A worker that cannot load goes unnoticed, as the calling thread then does all the work. So hold
 * that thread when it first sends each module: only a worker can then change the job's state.
 */
function watchWorkers(): Map<string, boolean> {
  const taken = new Map<string, boolean>();
  const { prototype } = process.getBuiltinModule("node:worker_threads").Worker;
  const post = prototype.postMessage;
  prototype.postMessage = function (message: unknown, transfers) {
    post.call(this, message, transfers);
    if (!(message instanceof Set)) return;
    const [assignment]: Set<Assignment> = message;
    if (taken.has(assignment.module)) return;
    const begun = () => assignment.job.state.some((value) => value !== 0);
    const idle = new Int32Array(new SharedArrayBuffer(4));
    const end = Date.now() + WORKER_PATIENCE_MS;
    while (!begun() && Date.now() < end) Atomics.wait(idle, 0, 0, 5);
    taken.set(assignment.module, begun());
  };
  return taken;
}

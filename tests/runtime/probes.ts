/** Jobs that stall or lose a worker at a chosen place, and readings of what they leave behind. */

import threads from "node:worker_threads";
import { runParts } from "../../lib/numeric/parallel.ts";
import { heap, reserve, sharedIntegers, withWorkspace } from "../../lib/numeric/workspace.ts";
import { lm } from "../../mod.ts";
import { columns } from "../support/panels.ts";

const PATIENCE_MS = 30_000;
const plan = { module: import.meta.url, parts: 8, cost: 1e9 };
const newInput = (more = {}) => ({ caller: threads.threadId, met: sharedIntegers(2), ...more });

/** Holds each side until the other has a part too. Gives whether this is the calling thread. */
function meet({ caller, met }) {
  const side = threads.threadId === caller ? 0 : 1;
  Atomics.store(met, side, 1);
  Atomics.notify(met, side);
  Atomics.wait(met, 1 - side, 0, PATIENCE_MS);
  return side === 0;
}

export function meetingPart(input) {
  meet(input);
}

export function workerHelps() {
  const input = newInput();
  runParts({ ...plan, task: meetingPart, input });
  return input.met[1] === 1;
}

/** Writes a file, to say that it is time to interrupt, and never returns. */
export function stall(marker, work = () => {}) {
  Deno.writeTextFileSync(marker, "");
  for (;;) work();
}

export function stallingPart(input, part) {
  const isCaller = meet(input);
  if (isCaller && input.place === "part") stall(input.marker);
  part.inTurn(() => isCaller && input.place === "turn" && stall(input.marker));
}

export function stallAt(place, marker) {
  withWorkspace(() => {
    const at = reserve(2 ** 24);
    heap.fill(1, at);
    if (place === "workspace") stall(marker);
    const prepare = (index) => place === "preparation" && index === 1 && stall(marker);
    const task = place === "preparation" ? idlePart : stallingPart;
    runParts({ ...plan, task, input: newInput({ place, marker }), prepare });
  });
}

export function idlePart() {}

export function workspaceState() {
  return withWorkspace(() => ({ top: reserve(0), isSmall: heap.length < 2 ** 24 }));
}

const EXITS = {
  "process.exit": () => process.exit(1),
  "Deno.exit": () => Deno.exit(1),
  "close": () => close(),
};

export function exitingPart(input, part) {
  const isCaller = meet(input);
  const exit = () => {
    if (isCaller) return;
    EXITS[input.how]();
    for (;;);
  };
  if (input.place === "part") exit();
  part.inTurn(() => input.place === "turn" && exit());
}

export function loseWorker(how, place) {
  runParts({ ...plan, task: exitingPart, input: newInput({ how, place }) });
}

/** A model keeps its fit, so each call makes a new one. */
export function largeFitter(rows) {
  const data = columns(1, { rows, regressors: 6, g: rows / 20, t: 12 });
  return () => lm(data, "y ~ x1 + x2 + x3 + x4 + x5 + x6 | g + t").cluster("g").fit();
}

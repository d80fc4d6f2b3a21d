/** Prints the results of fits that use every parallel task, and how many workers they started. */

import threads from "node:worker_threads";
import { lm } from "../../mod.ts";
import { columns } from "./panels.ts";

let workers = 0;
threads.Worker = class extends threads.Worker {
  constructor(...args) {
    super(...args);
    workers++;
  }
};

const shapes = Deno.args[0] === "small" ? [{ rows: 624, regressors: 9, g: 48, t: 13 }] : [
  { rows: 200_000, regressors: 9, g: 8000, t: 12 },
  { rows: 40_000, regressors: 3, g: 4000, t: 900 },
];
const results = shapes.flatMap((shape) => {
  const data = columns(1, shape), names = Object.keys(data).filter((name) => name[0] === "x");
  const fit = lm(data).y("y").x(...names).absorb("g", "t").cluster("g").fit();
  return ["LCOC", "CR1", "CR2"].map((name) => fit.tidy(name));
});
const drawn = Deno.args[0] !== "small" &&
  await lm(columns(1, { rows: 40_000, regressors: 1, g: 8000, t: 2500 }), "y ~ 1 | g + t")
    .varianceComponents("g", "t");
if (Deno.args[0] !== "small") {
  const network = columns(2, { rows: 40_000, worker: 7000, firm: 6500 });
  const fit = lm(network, "y ~ x1 | worker + firm").cluster("worker").fit();
  results.push(fit.tidy(), fit.tidy("calibrated").map((row) => ({ ...row, ...fit.glance() })));
}
console.log(JSON.stringify({ workers, results, second: drawn.second }));

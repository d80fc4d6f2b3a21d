/** Prints the rate of a large product on one core, and the memory held after many fits. */

import { Dense, product } from "../../lib/numeric/dense.ts";
import { withWorkspace } from "../../lib/numeric/workspace.ts";
import { columnsOf } from "./columns.ts";
import { EXTRA } from "./workloads.ts";

import * as leaveout from "../../mod.ts";

const SIDE = 1000;

const columns = columnsOf(EXTRA.small);
const held = Array.from({ length: 3 }, () => {
  for (let fit = 0; fit < 1000; fit++) EXTRA.small.steps.LCOC(leaveout, columns);
  return Math.round(Deno.memoryUsage().rss / 1e6);
});
console.log(`Memory after each thousand small fits: ${held.join(", ")} MB`);

withWorkspace(() => {
  const [a, b, out] = [1, 2, 3].map(() => Dense.identity(SIDE));
  const times = Array.from({ length: 5 }, () => {
    const start = performance.now();
    product(a, b, out);
    return performance.now() - start;
  });
  const rate = 2 * SIDE ** 3 / Math.min(...times) / 1e6;
  console.log(`A product of side ${SIDE} on one core: ${rate.toFixed(1)} GFLOP/s`);
});

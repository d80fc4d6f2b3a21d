import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { after, before, describe, it } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { collectOutputs } from "../../tools/notebooks/collect_outputs.ts";
import { Kernel } from "../../tools/notebooks/kernel.ts";

describe("after the kernel interrupts a cell", () => {
  const folder = Deno.makeTempDirSync({ prefix: "leaveout-interrupts-" });
  const marker = join(folder, "running");
  let kernel, workspace, table;

  async function valueOf(expression) {
    const id = await kernel.execute(`console.log(JSON.stringify(${expression}))`);
    for (let tries = 0; tries < 500; tries++, await sleep(10)) {
      const [[output]] = collectOutputs(kernel.messages, [id]);
      if (output) return JSON.parse(output.text ?? assert.fail(output.evalue));
    }
    assert.fail(`${expression} printed nothing.`);
  }

  async function interrupt(code, delayMs = 0) {
    let ended = false;
    const running = kernel.execute(code).finally(() => ended = true);
    while (!existsSync(marker) && !ended) await sleep(5);
    Deno.removeSync(marker);
    await sleep(delayMs);
    await kernel.interrupt();
    await running;
  }

  async function assertRecovered() {
    const state = await valueOf("[probes.workerHelps(), probes.workspaceState()]");
    assert.deepEqual(state, [true, workspace]);
  }

  before(async () => {
    const env = { LEAVEOUT_THREADS: "2", DENO_V8_FLAGS: "--expose-gc" };
    kernel = await Kernel.start({ cwd: import.meta.dirname, env, timeoutMs: 120_000 });
    await kernel.execute(`import * as probes from "./probes.ts";
      const marker = ${JSON.stringify(marker)}, newFit = probes.largeFitter(150_000);`);
    [workspace, table] = await valueOf("[probes.workspaceState(), newFit().tidy()]");
  });
  after(async () => {
    await kernel[Symbol.asyncDispose]();
    Deno.removeSync(folder, { recursive: true });
  });

  for (const place of ["workspace", "preparation", "part", "turn"]) {
    it(`in a ${place}, the worker helps again and the workspace is free`, async () => {
      await interrupt(`probes.stallAt("${place}", marker)`, 20);
      await assertRecovered();
    });
  }

  it("anywhere in a fit, the next fit has the same bits", async () => {
    for (const delayMs of [5, 20, 45, 80]) {
      await interrupt("probes.stall(marker, () => newFit().tidy())", delayMs);
      assert.deepEqual(await valueOf("newFit().tidy()"), table);
    }
    await assertRecovered();
  });

  it("anywhere in a fit's variances, that fit still gives the same bits", async () => {
    await kernel.execute("let fit");
    for (const delayMs of [0, 10, 30]) {
      await interrupt("fit = newFit(); probes.stall(marker, () => fit.tidy())", delayMs);
      assert.deepEqual(await valueOf("fit.tidy()"), table);
    }
  });

  it("while a model is shown after an await, the kernel still answers", async () => {
    await interrupt(
      `const { lm } = await import("../../mod.ts");
      lm({ y: [1, 2, 4], x: [0, 1, 2] }, "y ~ x").where(() => probes.stall(marker))`,
      20,
    );
    assert.deepEqual(await valueOf("newFit().tidy()"), table);
  });

  it("while folds show their progress, the fit still has its errors", async () => {
    await kernel.execute(`const { careers } = await import("../../tools/bench/designs.ts");
      const network = (await import("../../mod.ts")).lm(careers({ workers: 40_000, firms: 6000 }).columns)
        .formula("wage ~ factor(pmin(tenure, 11)) | worker + firm").cluster("firm");`);
    const seen = kernel.messages.length, running = kernel.execute("await null; network");
    let ended = false;
    running.finally(() => ended = true);
    const hasBar = () =>
      kernel.messages.slice(seen).some(({ content }) =>
        /Leaving.*<progress/.test(content.data?.["text/html"])
      );
    while (!hasBar() && !ended) await sleep(10);
    assert.ok(!ended, "The bar came only with the result.");
    await kernel.interrupt();
    const id = await running;
    assert.ok(await valueOf("network.fit().combine(network.fit().terms[0]).se > 0"));
    assert.match(JSON.stringify(collectOutputs(kernel.messages, [id])), /interrupted/);
  });

  it("its memory is given back, and later fits do not pile up", async () => {
    const megabytesAfter = async (fits) => {
      await kernel.execute(`for (let i = 0; i < ${fits}; i++) newFit().se("CR1"); gc()`);
      return valueOf("(gc(), Deno.memoryUsage().rss / 1e6)");
    };
    const before = await megabytesAfter(12);
    await interrupt(`probes.stallAt("preparation", marker)`, 20);
    // The stalled cell filled 134 MB of workspace, and a stuck worker would keep each later fit.
    const growth = await megabytesAfter(12) - before;
    assert.ok(growth < 100, `grew by ${growth} MB`);
  });
});

import assert from "node:assert/strict";
import { after, before, describe, it } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { collectOutputs } from "../../tools/notebooks/collect_outputs.ts";
import { Kernel } from "../../tools/notebooks/kernel.ts";
import { scratchFolder } from "./support.ts";

describe("a scan on the kernel", () => {
  const pathOf = scratchFolder();
  let kernel;

  async function outputOf(id) {
    for (let tries = 0; tries < 500; tries++, await sleep(10)) {
      const [outputs] = collectOutputs(kernel.messages, [id]);
      if (outputs.length > 0) return JSON.stringify(outputs);
    }
    assert.fail("The cell showed nothing.");
  }
  const run = async (code) => outputOf(await kernel.execute(code));

  before(async () => {
    // Many names for one file make work that lasts as long as any test needs.
    const rows = Array.from({ length: 200_000 }, (_, i) => `${i % 11},${i % 7},${i % 5}\n`);
    Deno.writeTextFileSync(pathOf("0.csv"), `y,x,g\n${rows.join("")}`);
    for (let copy = 1; copy < 100; copy++) Deno.linkSync(pathOf("0.csv"), pathOf(`${copy}.csv`));
    kernel = await Kernel.start({
      cwd: import.meta.dirname,
      env: { LEAVEOUT_BLOCK_MB: "0" },
      timeoutMs: 120_000,
    });
    await kernel.execute(`import { lm, scanData } from "../../mod.ts";
      const guns = await scanData("../../notebooks/data/guns.csv");
      const model = lm(guns, "log(violent) ~ law | state + year").cluster("state");`);
  });
  after(() => kernel[Symbol.asyncDispose]());

  it("shows its first rows, and a model of it as a fit", async () => {
    assert.match(await run("guns"), /Scan of.*Alabama/);
    assert.match(await run("await guns.summary()"), /Median.*violent/);
    assert.match(await run("model"), /law::yes.*<img/);
    assert.match(await run("model.where(`state == 'Ohia'`)"), /LeaveoutError.*Did you mean/);
  });

  it("shows progress, and works after an interrupt", async () => {
    const long = `lm(await scanData(${JSON.stringify(pathOf())}), "y ~ x").cluster("g")`;
    for (const code of [`await ${long}.collect()`, long]) {
      const seen = kernel.messages.length, running = kernel.execute(code);
      let ended = false;
      running.finally(() => ended = true);
      const hasBar = () =>
        kernel.messages.slice(seen).some(({ content }) =>
          /<progress/.test(content.data?.["text/html"])
        );
      while (!hasBar() && !ended) await sleep(10);
      assert.ok(!ended, "The bar came only with the result.");
      await sleep(300);
      await kernel.interrupt();
      assert.match(await outputOf(await running), /The cell was interrupted/);
      assert.match(await run("(await model.level(0.9).collect()).glance().n"), /1173/);
    }
  });
});

import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { workers } from "../../lib/numeric/workers.ts";
import { largeFitter, loseWorker, workerHelps } from "./probes.ts";

describe("a worker that is lost", { skip: workers(Infinity).length === 0 }, () => {
  const newFit = largeFitter(40_000);

  for (const [how, place] of [["process.exit", "part"], ["Deno.exit", "turn"], ["close", "part"]]) {
    it(`to ${how} in a ${place} fails that job alone, and is replaced`, () => {
      const table = newFit().tidy(), pool = workers(Infinity);
      assert.throws(() => loseWorker(how, place), { code: "lost-worker", message: /again/ });
      assert.deepEqual(newFit().tidy(), table);
      assert.equal(workers(Infinity).length, pool.length);
      assert.ok(workerHelps());
    });
  }

  it("between parts changes no bit, and is replaced", async () => {
    const table = newFit().tidy();
    const ended = Promise.all(workers(Infinity).map(({ thread }) => thread.terminate()));
    assert.deepEqual(newFit().tidy(), table);
    await ended;
    assert.ok(workerHelps());
  });
});

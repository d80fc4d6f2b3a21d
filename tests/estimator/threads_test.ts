import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { fileURLToPath } from "node:url";

const SCRIPT = fileURLToPath(new URL("../support/large_fits.ts", import.meta.url));

/** The process must end by itself, or this never returns. */
async function run(flags, threads, size = "large") {
  const command = new Deno.Command(Deno.execPath(), {
    args: ["run", "--no-check", "--no-prompt", ...flags, SCRIPT, size],
    env: { LEAVEOUT_THREADS: threads },
  });
  const { success, stdout, stderr } = await command.output(),
    text = (bytes) => new TextDecoder().decode(bytes);
  return success ? JSON.parse(text(stdout)) : { error: text(stderr) };
}

describe("threads", () => {
  it("change no bit of any result, and need no permission to be left out", async () => {
    const [one, three, unpermitted] = await Promise.all([
      run(["-A"], "1"),
      run(["-A"], "3"),
      run([], "3"),
    ]);
    assert.deepEqual(
      [one.workers, three.workers, unpermitted.workers],
      [0, 2, 0],
      one.error ?? three.error ?? unpermitted.error,
    );
    assert.ok(one.results.flat().every(({ df }) => df > 1));
    assert.deepEqual(three.results, one.results);
    assert.ok(one.second.simulationError > 0);
    assert.deepEqual(three.second, one.second);
    assert.deepEqual(unpermitted.results, one.results);
  });

  it("do not start for a small fit", async () => {
    assert.equal((await run(["-A"], "3", "small")).workers, 0);
  });

  it("are counted by a whole number", async () => {
    assert.match((await run(["-A"], "many")).error, /LEAVEOUT_THREADS must be a whole number/);
  });
});

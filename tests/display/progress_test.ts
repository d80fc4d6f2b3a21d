import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { fileURLToPath } from "node:url";
import { runCells } from "../../tools/notebooks/run_cells.ts";

const cwd = fileURLToPath(new URL(".", import.meta.url));

/** A script that simulates by a clock which gains this many milliseconds at each reading. */
function simulation(step: number, setUp: string): string {
  return `
    const { lm } = await import("${new URL("../../mod.ts", import.meta.url)}");
    const fit = lm({ y: [2, 1, 5, 4, 9, 7], x: [1, 2, 3, 5, 8, 9] }, "y ~ x").fit();
    let now = 0;
    performance.now = () => now += ${step};
    ${setUp}
    void await fit.simulate("x", { reps: 5000 });`;
}

async function stderrOf(script: string): Promise<string> {
  const command = new Deno.Command(Deno.execPath(), { args: ["eval", "--quiet", script] });
  const { success, stderr } = await command.output();
  const text = new TextDecoder().decode(stderr);
  assert.ok(success, text);
  return text;
}

describe("the progress bar", () => {
  const TERMINAL = 'Object.defineProperty(process.stderr, "isTTY", { value: true });';

  it("redraws one line of a terminal, and clears it", async () => {
    const frames = (await stderrOf(simulation(600, TERMINAL))).split("\r").slice(1);
    assert.equal(frames.pop(), "\x1b[K");
    assert.ok(frames.length > 1);
    for (const frame of frames) assert.match(frame, /^Simulating [█░]{20} [\d,]+ of 5,000[^\n]+$/);
  });

  it("is silent in a quick run, and when piped", async () => {
    assert.equal(await stderrOf(simulation(0, TERMINAL)), "");
    assert.equal(await stderrOf(simulation(600, "")), "");
  });

  it("updates one output in a notebook, and leaves nothing in it", async () => {
    const spy = `
      const sent = [], { broadcast } = Deno.jupyter;
      Deno.jupyter.broadcast = (type, content) => {
        if (type.endsWith("display_data")) sent.push([type, content]);
        return broadcast(type, content);
      };`;
    const report = `console.log(JSON.stringify({
      displays: new Set(sent.map(([, content]) => content.transient.display_id)).size,
      updates: sent.slice(0, 3).map(([type]) => type === "update_display_data"),
    }))`;
    const [left, [said]] = await runCells([simulation(600, spy), report], { cwd });
    assert.deepEqual(
      left.filter((output) => !("data" in output) || Object.keys(output.data).length),
      [],
    );
    assert.ok(said.output_type === "stream");
    assert.deepEqual(JSON.parse(said.text), { displays: 1, updates: [false, true, true] });
  });
});

import assert from "node:assert/strict";
import { join } from "node:path";
import { after, describe, it } from "node:test";
import { fileURLToPath } from "node:url";
import { collectOutputs } from "../../tools/notebooks/collect_outputs.ts";
import { firstDifference } from "../../tools/notebooks/first_difference.ts";
import { runCells } from "../../tools/notebooks/run_cells.ts";

const TASK = fileURLToPath(new URL("../../tools/notebooks/main.ts", import.meta.url));

describe("the notebook runner", () => {
  const cwd = Deno.makeTempDirSync();
  after(() => Deno.removeSync(cwd, { recursive: true }));

  function scratchNotebook(name: string, ...sources: string[]): string {
    const path = join(cwd, `${name}.ipynb`);
    const code = sources.map((source) => ({ cell_type: "code", source }));
    const cells = [{ cell_type: "markdown", source: "# Title\nText" }, ...code];
    Deno.writeTextFileSync(path, JSON.stringify({ cells }));
    return path;
  }

  async function task(name: string, env: Record<string, string> = {}) {
    const args = ["run", "-qA", TASK, name];
    const { code, stdout, stderr } = await new Deno.Command(Deno.execPath(), { args, env })
      .output();
    return { code, said: new TextDecoder().decode(code === 0 ? stdout : stderr) };
  }

  it("gives each cell's outputs, with displays as last updated", async () => {
    const show = (text: string, update: boolean) =>
      `await Deno.jupyter.display({ "text/plain": "${text}" }, ` +
      `{ raw: true, display_id: "bar", update: ${update} })`;
    const outputs = await runCells([
      "const a = 20;",
      "console.log('one'); console.log('two'); a + 1",
      show("0%", false),
      show("100%", true),
    ], { cwd });
    assert.deepEqual(outputs, [
      [],
      [
        { output_type: "stream", name: "stdout", text: "one\ntwo\n" },
        {
          output_type: "execute_result",
          data: { "text/plain": "21" },
          metadata: {},
          execution_count: 2,
        },
      ],
      [{ output_type: "display_data", data: { "text/plain": "100%" }, metadata: {} }],
      [],
    ]);
  });

  it("waits for output that is still queued when the kernel goes idle", async () => {
    const flood = "for (let i = 0; i < 1000; i++) console.log(i); 'last'";
    const lines = Array.from({ length: 1000 }, (_, i) => `${i}\n`).join("");
    for (const outputs of await runCells([flood, flood], { cwd })) {
      assert.equal(outputs.map(({ text = "" }) => text).join(""), lines);
      assert.equal(outputs.filter((output) => output.output_type === "execute_result").length, 1);
    }
  });

  it("fails on bad syntax, on a display that throws, and on a kernel that dies or hangs", async () => {
    const throwing = "({ [Symbol.for('Jupyter.display')]() { throw new Error('no table'); } })";
    await assert.rejects(runCells(["1", "let = ="], { cwd }), /cell 2 failed.*syntax/);
    await assert.rejects(runCells([throwing], { cwd }), /no table/);
    await assert.rejects(runCells(["Deno.kill(Deno.pid, 'SIGKILL')"], { cwd }), /kernel exited/);
    await assert.rejects(runCells(["for (;;);"], { cwd, timeoutMs: 200 }), /ran for more than/);
  });

  it("gives an error as an output when asked to", async () => {
    const [[error], [result]] = await runCells(["null.x", "2"], { cwd, allowErrors: true });
    assert.deepEqual([error.output_type, result.output_type], ["error", "execute_result"]);
  });

  it("keeps an output that arrives after idle, and obeys clear_output", () => {
    const stream = (parent: string, text: string) => ({
      type: "stream",
      parent,
      content: { name: "stdout", text },
    });
    const outputs = collectOutputs([
      { type: "status", parent: "a", content: { execution_state: "idle" } },
      stream("b", "cleared"),
      { type: "clear_output", parent: "b", content: { wait: true } },
      stream("b", "kept"),
      stream("a", "late"),
    ], ["a", "b"]);
    const shown = (text: string) => [{ output_type: "stream", name: "stdout", text }];
    assert.deepEqual(outputs, [shown("late"), shown("kept")]);
  });

  it("writes nbformat 4.5, the same each time", async () => {
    const path = scratchNotebook("good", "console.log('a\\nb')");
    assert.match((await task(path)).said, /good: rewritten/);
    const { cells, nbformat, nbformat_minor, metadata } = JSON.parse(Deno.readTextFileSync(path));
    assert.deepEqual([nbformat, nbformat_minor, metadata.kernelspec.name], [4, 5, "deno"]);
    assert.deepEqual(cells, [
      { cell_type: "markdown", id: "cell-1", metadata: {}, source: ["# Title\n", "Text"] },
      {
        cell_type: "code",
        execution_count: 1,
        id: "cell-2",
        metadata: {},
        outputs: [{ name: "stdout", output_type: "stream", text: ["a\n", "b\n"] }],
        source: ["console.log('a\\nb')"],
      },
    ]);
    assert.match((await task(path)).said, /good: unchanged/);
  });

  it("leaves a notebook as it was if a cell fails, shows a local path or lacks its data", async () => {
    const noData = { LEAVEOUT_DATA: cwd, XDG_CACHE_HOME: cwd, DENO_DIR: await denoDir() };
    for (
      const [source, reason] of [
        ["throw new Error('broken')", /broken/],
        ["Deno.cwd()", /shows the path/],
        ["// abortion_data.ts", /abortion\.dat is not in/],
      ] as const
    ) {
      const path = scratchNotebook("bad", source);
      const before = Deno.readTextFileSync(path);
      const { code, said } = await task(path, noData);
      assert.equal(code, 1);
      assert.match(said, reason);
      assert.equal(Deno.readTextFileSync(path), before);
    }
  });
});

/** Deno's own cache, which would otherwise move with XDG_CACHE_HOME. */
async function denoDir(): Promise<string> {
  const { stdout } = await new Deno.Command(Deno.execPath(), { args: ["info", "--json"] }).output();
  return JSON.parse(new TextDecoder().decode(stdout)).denoDir;
}

describe("comparing outputs", () => {
  const svg = (x: number, label = "0.125") => `<svg><path d="M${x},2"/><text>${label}</text></svg>`;
  const forms: Record<string, (svg: string) => object> = {
    "SVG": (text) => ({ "image/svg+xml": text }),
    "base64 SVG in HTML": (text) => ({
      "text/html": `<img src="data:image/svg+xml;base64,${btoa(text)}">`,
    }),
    "escaped SVG in HTML": (text) => ({
      "text/html": `<img src="data:image/svg+xml,${encodeURIComponent(text)}">`,
    }),
  };

  for (const [name, form] of Object.entries(forms)) {
    it(`allows rounding in the coordinates of ${name}, and nothing else`, () => {
      assert.equal(firstDifference(form(svg(1.234)), form(svg(1.235))), undefined);
      assert.ok(firstDifference(form(svg(1.234)), form(svg(1.3))));
      assert.ok(firstDifference(form(svg(1)), form(svg(1, "0.126"))));
    });
  }

  it("allows last bits in JSON numbers, and none in text", () => {
    assert.equal(firstDifference({ a: [0.1 + 0.2] }, { a: [0.3] }), undefined);
    assert.match(firstDifference({ a: [0.3] }, { a: [0.100001] }) ?? "", /a\/0: expected 0.3/);
    assert.ok(firstDifference({ text: "0.10000000000000004" }, { text: "0.3" }));
    assert.ok(firstDifference([1], [1, 2]));
    assert.ok(firstDifference([], {}));
  });
});

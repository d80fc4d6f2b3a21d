/** `deno task check:install`: uses leaveout from outside the checkout, in each documented way. */
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { cp } from "node:fs/promises";
import { join } from "node:path";
import { after, before, describe, it } from "node:test";
import { fileURLToPath, pathToFileURL } from "node:url";
import manifest from "../../deno.json" with { type: "json" };
import npmManifest from "../../package.json" with { type: "json" };
import { runCells } from "../notebooks/run_cells.ts";
import { installTarball, npmInstall } from "./install_tarball.ts";
import { run } from "./run.ts";
import type { Trial } from "./trial.ts";

const CHECKOUT = fileURLToPath(new URL("../..", import.meta.url));
const MODULE = pathToFileURL(join(CHECKOUT, "mod.ts")).href;
const TWO_THREADS = { LEAVEOUT_THREADS: "2" };
const EXIT_MS = 180_000;

const scratch = Deno.makeTempDirSync({ prefix: "leaveout-install-" });

/** A user's folder, with a copy of the trial in it. */
async function userFolder(name: string): Promise<string> {
  const folder = join(scratch, name);
  await cp(new URL("trial.ts", import.meta.url), join(folder, "trial.ts"));
  return folder;
}

function program(specifier: string, trial: "fitsOnly" | "fitsAndChart"): string {
  return `import * as leaveout from ${JSON.stringify(specifier)};
    import { ${trial} } from "./trial.ts";
    console.log(JSON.stringify(await ${trial}(leaveout)));`;
}

async function runScript(cwd: string, source: string, flags: string[]): Promise<Trial> {
  await Deno.writeTextFile(join(cwd, "main.ts"), source);
  const args = ["run", "--no-prompt", ...flags, "main.ts"];
  return JSON.parse(await run("deno", args, { cwd, env: TWO_THREADS, timeoutMs: EXIT_MS }));
}

/** Commits the files as they are now to a new repository, so that unsaved work is checked too. */
async function snapshot(): Promise<string> {
  const cwd = join(scratch, "repository");
  const list = ["ls-files", "-z", "--cached", "--others", "--exclude-standard"];
  for (const file of (await run("git", list, { cwd: CHECKOUT })).split("\0")) {
    if (file && existsSync(join(CHECKOUT, file))) await cp(join(CHECKOUT, file), join(cwd, file));
  }
  const author = ["-c", "user.name=leaveout", "-c", "user.email=leaveout@example.invalid"];
  for (
    const args of [["init"], ["add", "."], [...author, "commit", "--no-gpg-sign", "-m", "Try"]]
  ) {
    await run("git", args, { cwd });
  }
  return cwd;
}

function serveCheckout() {
  return Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
    const path = join(CHECKOUT, new URL(request.url).pathname);
    if (!path.endsWith(".ts") || !existsSync(path)) return new Response(null, { status: 404 });
    const headers = { "content-type": "application/typescript" };
    return new Response(await Deno.readFile(path), { headers });
  });
}

describe("leaveout, from a folder outside the checkout", () => {
  let oneThread: Trial;

  // With no permission, no worker can start.
  before(async () => {
    oneThread = await runScript(await userFolder("plain"), program(MODULE, "fitsOnly"), []);
  });
  after(() => Deno.remove(scratch, { recursive: true }));

  function assertWorks({ figures, svg, modules }: Trial): void {
    assert.deepEqual(figures, oneThread.figures);
    assert.match(svg ?? "", /^<svg.*leverage.*<\/svg>$/is);
    assert.ok(modules?.taken, "the large fit gave no work to a worker");
    assert.equal(modules.ignored, 0, "a worker could not load its task");
  }

  /** Both with every permission, and with no more than importing needs. */
  async function assertRuns(cwd: string, specifier: string, least: string[] = []): Promise<void> {
    assertWorks(await runScript(cwd, program(specifier, "fitsAndChart"), ["-A"]));
    assert.deepEqual(await runScript(cwd, program(specifier, "fitsOnly"), least), oneThread);
  }

  it("fits data in memory with no permission flag", () => {
    assert.equal(oneThread.figures.length, 28);
    assert.ok(oneThread.figures.every(Number.isFinite));
  });

  it("works by path, from a notebook and from a script", async () => {
    const cwd = await userFolder("path");
    const cells = [program(join(CHECKOUT, "mod.ts"), "fitsAndChart")];
    const [[output]] = await runCells(cells, { cwd, env: TWO_THREADS });
    assert.ok(output.output_type === "stream");
    assertWorks(JSON.parse(output.text));
    await assertRuns(cwd, MODULE);
  });

  it("works over HTTP", async () => {
    await using server = serveCheckout();
    const host = `127.0.0.1:${server.addr.port}`;
    const least = [`--allow-import=${host}`];
    const cwd = await userFolder("http");
    // Deno caches by address, and a port comes round again.
    await run("deno", ["cache", ...least, `--reload=http://${host}`, `http://${host}/mod.ts`], {
      cwd,
    });
    await assertRuns(cwd, `http://${host}/mod.ts`, least);
  });

  it("works from the tarball of deno pack", async () => {
    const cwd = await userFolder("tarball");
    await installTarball(CHECKOUT, cwd);
    await assertRuns(cwd, manifest.name);
  });

  it("works from npm install of a git URL", async () => {
    assert.deepEqual([npmManifest.name, npmManifest.version], [manifest.name, manifest.version]);
    const cwd = await userFolder("git");
    await npmInstall(`git+${pathToFileURL(await snapshot())}`, cwd);
    await assertRuns(cwd, manifest.name);
  });

  it("passes deno publish --dry-run", async () => {
    await assert.doesNotReject(
      run("deno", ["publish", "--dry-run", "--allow-dirty"], { cwd: CHECKOUT }),
    );
  });
});

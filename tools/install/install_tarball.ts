import { join } from "node:path";
import { run } from "./run.ts";

/** Installs a package into a folder of its own, as a user of npm would. */
export async function npmInstall(source: string, folder: string): Promise<void> {
  await Deno.mkdir(folder, { recursive: true });
  await Deno.writeTextFile(join(folder, "package.json"), '{ "private": true, "type": "module" }');
  // Under `prepare`, the outer npm's settings come down in the environment.
  const place = ["--prefix", folder, "--global=false", "--dry-run=false"];
  await run("npm", ["install", ...place, "--no-audit", "--no-fund", source], { cwd: folder });
}

/** Packs a checkout with `deno pack`, and installs the tarball into a folder. */
export async function installTarball(checkout: string, folder: string): Promise<void> {
  await Deno.mkdir(folder, { recursive: true });
  const tarball = join(folder, "leaveout.tgz");
  await run("deno", ["pack", "--allow-dirty", "--output", tarball], { cwd: checkout });
  await npmInstall(tarball, folder);
}

/**
 * Builds `dist/` when npm installs leaveout from a git URL, since Deno runs no `.ts` file under
 * `node_modules`. npm reads a package's dependencies before it runs `prepare`, so those that
 * `deno pack` finds go inside `dist/`, and package.json needs no second list of them.
 */
import { cp, rm } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import manifest from "../../deno.json" with { type: "json" };
import { installTarball } from "./install_tarball.ts";

const checkout = fileURLToPath(new URL("../..", import.meta.url));
const dist = join(checkout, "dist");
await rm(dist, { recursive: true, force: true });

// Beside `dist/`, because a rename cannot cross file systems.
const staging = await Deno.makeTempDir({ dir: checkout, prefix: ".staging-" });
try {
  await installTarball(checkout, staging);
  const modules = join(staging, "node_modules");
  await Deno.rename(join(modules, manifest.name), dist);
  // Copied, to merge with any dependency that npm had to nest inside the package.
  await cp(modules, join(dist, "node_modules"), { recursive: true, verbatimSymlinks: true });
} finally {
  await rm(staging, { recursive: true });
}

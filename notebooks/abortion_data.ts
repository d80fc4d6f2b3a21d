/**
 * Finds Donohue and Levitt's (2001) data, which this project may not ship.
 *
 * @module
 */
import { createHash, randomUUID } from "node:crypto";
import { homedir } from "node:os";
import { dirname, join } from "node:path";

/** A file, where it is published, and where copies of it may be. */
export interface DataSource {
  readonly name: string;
  readonly url: string;
  readonly sha256: string;
  /** The user's own folder, which is never written to. */
  readonly folder?: string;
  readonly cache: string;
}

const DOWNLOAD_TIMEOUT_MS = 60_000;

function abortionSource(): DataSource {
  const caches = Deno.env.get("XDG_CACHE_HOME") || Deno.env.get("LOCALAPPDATA") ||
    join(homedir(), ".cache");
  return {
    name: "abortion.dat",
    url: "https://raw.githubusercontent.com/TaddyLab/BDS/" +
      "1191b354a7b6e5dafd16de863eeb84267d693b9e/examples/abortion.dat",
    sha256: "3ec957b9f2dcb9007fa1d286b02743e3c0a76e662baf757ca29d2ee0aaac5295",
    folder: Deno.env.get("LEAVEOUT_DATA") || undefined,
    cache: join(caches, "leaveout"),
  };
}

/** The path of a verified copy, in `LEAVEOUT_DATA` or the cache. Never uses the network. */
export async function findAbortionData(
  source: DataSource = abortionSource(),
): Promise<string | undefined> {
  for (const folder of [source.folder, source.cache]) {
    if (folder === undefined) continue;
    const path = join(folder, source.name);
    const bytes = await readIfPresent(path);
    if (bytes === undefined) continue;
    verify(bytes, source, path, "Delete it, or replace it with the published file.");
    return path;
  }
}

/** The file's bytes, from a copy on this machine, or else downloaded, verified and cached. */
export async function loadAbortionData(source: DataSource = abortionSource()): Promise<Uint8Array> {
  const path = await findAbortionData(source);
  if (path !== undefined) return await Deno.readFile(path);
  const bytes = await download(source);
  await writeWhole(join(source.cache, source.name), bytes);
  return bytes;
}

async function readIfPresent(path: string): Promise<Uint8Array | undefined> {
  try {
    return await Deno.readFile(path);
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return undefined;
    throw error;
  }
}

async function download(source: DataSource): Promise<Uint8Array> {
  const mend = `Get ${source.name} another way, and set LEAVEOUT_DATA to its folder.`;
  let bytes: Uint8Array;
  try {
    const response = await fetch(source.url, { signal: AbortSignal.timeout(DOWNLOAD_TIMEOUT_MS) });
    bytes = new Uint8Array(await response.arrayBuffer());
    if (!response.ok) throw new Error(`the server answered ${response.status}`);
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message : String(cause);
    throw new Error(`Cannot download ${source.url}: ${reason}. ${mend}`, { cause });
  }
  verify(bytes, source, source.url, mend);
  return bytes;
}

function verify(bytes: Uint8Array, source: DataSource, place: string, mend: string): void {
  const found = createHash("sha256").update(bytes).digest("hex");
  if (found === source.sha256) return;
  throw new Error(`The SHA-256 of ${place} is ${found}, and should be ${source.sha256}. ${mend}`);
}

/** Renames into place, so that an interrupted write leaves no half file under the real name. */
async function writeWhole(path: string, bytes: Uint8Array): Promise<void> {
  const partial = `${path}.${randomUUID()}.part`;
  await Deno.mkdir(dirname(path), { recursive: true });
  await Deno.writeFile(partial, bytes);
  await Deno.rename(partial, path);
}

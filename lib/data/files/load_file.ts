import { LeaveoutError } from "../../common/leaveout_error.ts";
import { shown } from "../../common/phrases.ts";
import { checkBytes } from "../limits.ts";

/** A file's content, and its name if it has one. */
export interface LoadedFile {
  readonly bytes: Uint8Array;
  readonly name?: string;
}

/** The bytes at a path or URL, or those given. */
export async function loadFile(source: unknown): Promise<LoadedFile> {
  if (source instanceof Blob) return { bytes: await collect(source.stream(), source.size) };
  if (source instanceof ArrayBuffer) return await loadFile(new Uint8Array(source));
  if (source instanceof Uint8Array) {
    checkBytes("The file", source.length);
    return { bytes: source };
  }
  if (typeof source === "string" && source.includes("\n")) {
    throw new LeaveoutError(
      "bad-argument",
      "readData takes a path, and this looks like a file's content. Pass new TextEncoder().encode(text).",
    );
  }
  if (typeof source !== "string" && !(source instanceof URL)) {
    throw new LeaveoutError(
      "bad-argument",
      `readData takes a path, a URL or bytes, not ${shown(source)}.`,
    );
  }
  const isUrl = source instanceof URL || /^(?:[a-z][a-z\d+]+:\/\/|data:|blob:)/i.test(source);
  try {
    if (!isUrl) return { bytes: await readPath(source), name: source };
    const url = new URL(source);
    return {
      bytes: url.protocol === "file:" ? await readPath(url) : await download(url),
      name: url.pathname,
    };
  } catch (cause) {
    throw cause instanceof LeaveoutError ? cause : explained(String(source), cause);
  }
}

async function readPath(path: string | URL): Promise<Uint8Array> {
  const { isFile, isDirectory, size } = await Deno.stat(path);
  if (isDirectory) {
    throw new LeaveoutError("unreadable-file", `"${path}" is a folder. Name a file in it.`);
  }
  checkBytes("The file", size);
  const file = await Deno.open(path);
  // A pipe does not know its size.
  if (!isFile || size === 0) return await collect(file.readable, 0);
  try {
    // Deno.readFile would hold the content twice for a moment.
    const bytes = new Uint8Array(size);
    let filled = 0;
    for (let count; filled < size && (count = file.readSync(bytes.subarray(filled))) !== null;) {
      filled += count;
    }
    return bytes.subarray(0, filled);
  } finally {
    file.close();
  }
}

async function download(url: URL): Promise<Uint8Array> {
  const response = await fetch(url);
  if (!response.ok) {
    await response.body?.cancel();
    throw new LeaveoutError(
      "download-failed",
      `Cannot download "${url}": the server answered ${response.status} ${response.statusText}. Check the address.`,
    );
  }
  const declared = Number(response.headers.get("content-length"));
  return response.body === null ? new Uint8Array() : await collect(response.body, declared || 0);
}

async function collect(
  stream: ReadableStream<Uint8Array>,
  declaredSize: number,
): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of stream) {
    checkBytes("The file", Math.max(declaredSize, size += chunk.length));
    chunks.push(chunk);
  }
  const bytes = new Uint8Array(size);
  chunks.reduce((at, chunk) => (bytes.set(chunk, at), at + chunk.length), 0);
  return bytes;
}

function explained(source: string, cause: unknown): LeaveoutError {
  if (cause instanceof Deno.errors.NotFound) {
    return new LeaveoutError(
      "file-not-found",
      `Cannot find "${source}". A relative path starts from the working folder, which in a notebook is the notebook's own.`,
      { cause },
    );
  }
  const reason = cause instanceof Error
    ? (cause.cause instanceof Error ? cause.cause : cause).message
    : cause;
  const code = /^https?:/i.test(source) ? "download-failed" : "unreadable-file";
  return new LeaveoutError(code, `Cannot read "${source}": ${reason}`, { cause });
}

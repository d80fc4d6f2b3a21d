import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Note } from "../../common/note.ts";

/** A file's content in pieces, and what had to change to make it. */
export interface Writing {
  readonly pieces: Iterable<Uint8Array>;
  readonly notes: readonly Note[];
}

/** Writes beside the file and then renames, so that a failure leaves what was there whole. */
export async function replaceFile(path: string | URL, pieces: Iterable<Uint8Array>): Promise<void> {
  let draft: string | undefined;
  try {
    const { target, mode } = await existing(path instanceof URL ? fileURLToPath(path) : path);
    draft = join(dirname(target), `.leaveout-${crypto.randomUUID()}.part`);
    {
      using file = await Deno.open(draft, { write: true, createNew: true, mode });
      for (const piece of pieces) {
        for (let done = 0; done < piece.length;) done += await file.write(piece.subarray(done));
      }
      await file.sync();
    }
    if (mode !== undefined) await Deno.chmod(draft, mode);
    await Deno.rename(draft, target);
  } catch (cause) {
    if (draft !== undefined) await Deno.remove(draft).catch(() => {});
    if (cause instanceof LeaveoutError) throw cause;
    const reason = cause instanceof Deno.errors.NotFound
      ? "its folder does not exist"
      : (cause as Error).message.replace(/: \w+ '.*$|\.$/, "");
    throw new LeaveoutError(
      "unwritable-file",
      `Cannot write "${path}": ${reason}. Nothing was changed.`,
      { cause },
    );
  }
}

/** A link is followed, and a file keeps its permissions. */
async function existing(path: string): Promise<{ target: string; mode?: number }> {
  try {
    const target = await Deno.realPath(path);
    const { isFile, mode } = await Deno.stat(target);
    if (!isFile) throw new Error("it is a folder or a device, not a file");
    // Renaming would replace a file that is meant to be read-only.
    (await Deno.open(target, { write: true })).close();
    return { target, mode: Deno.build.os === "windows" ? undefined : mode! & 0o777 };
  } catch (cause) {
    if (cause instanceof Deno.errors.NotFound) return { target: path };
    throw cause;
  }
}

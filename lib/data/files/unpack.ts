import type { Note } from "../../common/note.ts";
import type { LoadedFile } from "./load_file.ts";

/** A gzip file inside a zip archive is as deep as real files go. */
const MOST_LAYERS = 2;

/** A file out of any gzip or zip that holds it. A workbook, though a zip, stays as it is. */
export async function unpack(file: LoadedFile): Promise<LoadedFile & { notes: Note[] }> {
  let { bytes, name } = file;
  const notes: Note[] = [];
  for (let layer = 0; layer < MOST_LAYERS; layer++) {
    if (bytes[0] === 0x1f && bytes[1] === 0x8b) {
      bytes = await (await import("./gunzip.ts")).gunzip(bytes);
    } else if (isZip(bytes)) {
      const zip = new (await import("./zip.ts")).Zip(bytes);
      if (zip.isDocument) break;
      const inner = zip.dataFile();
      ({ bytes, name } = inner);
      notes.push(...inner.notes);
    }
  }
  return { bytes, name, notes };
}

export function isZip([p, k, third, fourth]: Uint8Array): boolean {
  return p === 0x50 && k === 0x4b && (third === 3 || third === 5) && fourth === third + 1;
}

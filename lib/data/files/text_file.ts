import { isUtf8 } from "node:buffer";
import { LeaveoutError } from "../../common/leaveout_error.ts";
import { advisedNote, type Note } from "../../common/note.ts";
import { withCommas } from "../../common/phrases.ts";
import { DATA_LIMITS } from "../limits.ts";

const [LINE_FEED, RETURN] = [10, 13];
/** Small enough that a piece's cells die young, which is what keeps collecting them cheap. */
const PIECE_BYTES = 2 ** 15;
const TELLING_LETTERS = 1000;

export const LEGACY_ENCODING_NOTE: Note = advisedNote(
  "encoding",
  "The text is not UTF-8, and was read as Windows-1252.",
  'If letters look wrong, name the encoding, as in { encoding: "windows-1250" }.',
);

/** Bytes that hold text. */
export class TextFile {
  readonly encoding: string;
  readonly notes: readonly Note[];

  constructor(readonly bytes: Uint8Array, encoding?: string) {
    this.encoding = encoding ?? markedEncoding(bytes) ??
      (isUtf8(bytes) || isMostlyUtf8(bytes) ? "utf-8" : "windows-1252");
    this.notes = encoding === undefined && this.encoding === "windows-1252"
      ? [LEGACY_ENCODING_NOTE]
      : [];
  }

  /** The text in order, without its byte-order mark, and with every line ending as "\n". */
  *pieces(): Generator<string> {
    const decoder = new TextDecoder(this.encoding, { fatal: true });
    let followsReturn = false;
    for (let start = 0; start < this.bytes.length; start += PIECE_BYTES) {
      const text = this.#decode(decoder, start);
      const rest: string = followsReturn && text.startsWith("\n") ? text.slice(1) : text;
      followsReturn = text.endsWith("\r");
      yield rest.includes("\r") ? rest.replace(/\r\n?/g, "\n") : rest;
    }
  }

  /** No fewer than the lines, counted without decoding. */
  lineBound(): number {
    const { bytes } = this;
    let count = 1;
    for (let at = 0; at < bytes.length; at++) {
      const byte = bytes[at];
      if (
        byte <= RETURN && (byte === LINE_FEED || (byte === RETURN && bytes[at + 1] !== LINE_FEED))
      ) count++;
    }
    return count;
  }

  #decode(decoder: TextDecoder, start: number): string {
    const end = start + PIECE_BYTES;
    try {
      return decoder.decode(this.bytes.subarray(start, end), { stream: end < this.bytes.length });
    } catch (cause) {
      throw new LeaveoutError(
        "bad-encoding",
        `The file is not valid ${this.encoding}${this.#faultyLine()}. ` +
          'Retype any damaged letter, or name the encoding, as in { encoding: "windows-1252" }.',
        { cause },
      );
    }
  }

  #faultyLine(): string {
    let line = 1;
    for (const text of lenientPieces(this.bytes, this.encoding)) {
      const fault = text.indexOf("\ufffd");
      line += text.slice(0, fault < 0 ? undefined : fault).split("\n").length - 1;
      if (fault >= 0) return ` at line ${withCommas(line)}`;
    }
    return "";
  }
}

/** Legacy text is hardly ever valid UTF-8 by chance, so such a file is UTF-8 with damage. */
function isMostlyUtf8(bytes: Uint8Array): boolean {
  let balance = 0;
  for (const text of lenientPieces(bytes, "utf-8")) {
    for (const letter of text.match(/[\x80-\uffff]/g) ?? []) {
      balance += letter === "\ufffd" ? -1 : 1;
    }
    if (Math.abs(balance) > TELLING_LETTERS) break;
  }
  return balance > 0;
}

function* lenientPieces(bytes: Uint8Array, encoding: string): Generator<string> {
  const decoder = new TextDecoder(encoding);
  for (let start = 0; start < bytes.length; start += PIECE_BYTES) {
    yield decoder.decode(bytes.subarray(start, start + PIECE_BYTES), { stream: true });
  }
}

/** The encoding that a byte-order mark shows, or the zero bytes that UTF-16 gives to digits. */
export function markedEncoding(bytes: Uint8Array): string | undefined {
  if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return "utf-8";
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  const head = bytes.subarray(0, 4096);
  const zeros = [0, 0];
  head.forEach((byte, at) => zeros[at % 2] += Number(byte === 0));
  if (Math.max(...zeros) <= head.length / 8) return undefined;
  return zeros[1] > zeros[0] ? "utf-16le" : "utf-16be";
}

/** Some lines, each ending in "\n". */
export interface Lines {
  readonly text: string;
  /** The number of the first, from 1. */
  readonly line: number;
}

/** The file after its first `skip` lines, in pieces that end where a line does. */
export function* wholeLines(file: TextFile, skip = 0): Generator<Lines> {
  let unfinished = "";
  let line = 1;
  for (const piece of file.pieces()) {
    let start = 0;
    for (let end; line <= skip && (end = piece.indexOf("\n", start)) >= 0; line++) start = end + 1;
    if (line <= skip) continue;
    const end = Math.max(start, piece.lastIndexOf("\n") + 1);
    if (end > start) {
      const text = unfinished + piece.slice(start, end);
      yield { text, line };
      line += lineBreaks(text);
      unfinished = "";
    }
    unfinished += piece.slice(end);
    if (unfinished.length > DATA_LIMITS.rowCharacters) {
      throw new LeaveoutError(
        "too-large",
        `Line ${withCommas(line)} is longer than the limit of ` +
          `${
            withCommas(DATA_LIMITS.rowCharacters)
          } characters. Check that the file is a table, with ` +
          "one row to a line.",
      );
    }
  }
  // DOS programs end a file with Ctrl-Z.
  if (unfinished !== "" && unfinished !== "\x1a") yield { text: `${unfinished}\n`, line };
}

export function lineBreaks(text: string): number {
  let count = 0;
  for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) count++;
  return count;
}

/** Bytes as text: the encoding, the line ends, and pieces that end where a line does. */

import { isAscii } from "node:buffer";
import { advisedNote, LeaveoutError, type Note, tooLarge } from "../../common/messages.ts";
import { withCommas } from "../../common/phrases.ts";
import { DATA_LIMITS } from "../errors.ts";

/** A file's bytes, which can be read again from the start. */
export type ByteSource = () => AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/** Some lines, each ending in "\n". */
export interface Lines {
  readonly text: string;
  /** The number of the first, from 1. */
  readonly line: number;
}

export interface TextFile {
  readonly source: ByteSource;
  readonly encoding: string;
  readonly notes: readonly Note[];
  readonly size: number;
  /** No fewer than the lines. */
  readonly lineBound: number;
  /** False if only its start was looked at. The encoding of the rest is then not checked. */
  readonly isWhole: boolean;
  /** R's write.table, and some databases, put \" for a quote inside a cell. It is read as "". */
  readonly hasEscapedQuotes?: boolean;
  /** A file without one of these is spared a pass. */
  mayHold(symbol: "\\" | "." | ","): boolean;
}

const [LINE_FEED, RETURN] = [10, 13];
/** Small enough that a piece's cells are short-lived, which keeps garbage collection cheap. */
const PIECE_BYTES = 2 ** 15;
/** This many more good letters than bad, or bad than good, settle whether text is UTF-8. */
const DECISIVE_LETTERS = 1000;

export const LEGACY_ENCODING_NOTE: Note = advisedNote(
  "encoding",
  "The text is not UTF-8, and was read as Windows-1252.",
  'If letters look wrong, name the encoding, as in { encoding: "windows-1250" }.',
);

/** Looks through a file, or through its first bytes, for what must be known before decoding it. */
export async function openText(
  source: ByteSource,
  given?: string,
  mostBytes = Infinity,
): Promise<TextFile> {
  const [utf8, symbols] = [new Utf8Evidence(), new Set<string>()];
  let [known, size, lineBound] = [given, 0, 1];
  for await (const bytes of piecesOf(source)) {
    if (size === 0) known ??= markedEncoding(bytes);
    if (known === undefined) utf8.add(bytes);
    for (const symbol of "\\.,") if (bytes.includes(symbol.charCodeAt(0))) symbols.add(symbol);
    lineBound += lineEnds(bytes);
    if ((size += bytes.length) >= mostBytes) break;
  }
  const isWhole = size < mostBytes;
  if (known === undefined && isWhole) utf8.add();
  const isLegacy = known === undefined && !utf8.isLikely;
  const encoding = known ?? (isLegacy ? "windows-1252" : "utf-8");
  const notes = isLegacy ? [LEGACY_ENCODING_NOTE] : [];
  const mayHold = (symbol: string): boolean => !isWhole || symbols.has(symbol);
  return { source, encoding, notes, size, lineBound, isWhole, mayHold };
}

async function* piecesOf(source: ByteSource): AsyncGenerator<Uint8Array> {
  for await (const { buffer, byteOffset, length } of source()) {
    for (let at = 0; at < length; at += PIECE_BYTES) {
      yield new Uint8Array(buffer, byteOffset + at, Math.min(PIECE_BYTES, length - at));
    }
  }
}

function lineEnds(bytes: Uint8Array): number {
  let count = 0;
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte > RETURN) continue;
    if (byte === LINE_FEED || (byte === RETURN && bytes[at + 1] !== LINE_FEED)) count++;
  }
  return count;
}

/** Legacy text is hardly ever valid UTF-8 by chance, so mostly valid text is UTF-8 with damage. */
class Utf8Evidence {
  readonly #strict = new TextDecoder("utf-8", { fatal: true });
  readonly #lenient = new TextDecoder("utf-8");
  #isValid = true;
  #balance = 0;

  get isLikely(): boolean {
    return this.#isValid || this.#balance > 0;
  }

  /** Takes the next bytes, or none at the end of the file. */
  add(bytes?: Uint8Array): void {
    if (Math.abs(this.#balance) > DECISIVE_LETTERS || (bytes && isAscii(bytes))) return;
    const stream = bytes !== undefined;
    try {
      this.#strict.decode(bytes, { stream });
    } catch {
      this.#isValid = false;
    }
    for (const letter of this.#lenient.decode(bytes, { stream }).match(/[\x80-\uffff]/g) ?? []) {
      this.#balance += letter === "\ufffd" && !this.#isValid ? -1 : 1;
    }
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

/** The text in order, without its byte-order mark, and with every line ending as "\n". */
export async function* textPieces(file: TextFile): AsyncGenerator<string> {
  const decoder = new TextDecoder(file.encoding, { fatal: file.isWhole });
  let followsReturn = false;
  try {
    for await (const bytes of piecesOf(file.source)) {
      const text = decoder.decode(bytes, { stream: true });
      const rest: string = followsReturn && text.startsWith("\n") ? text.slice(1) : text;
      followsReturn = text.endsWith("\r");
      yield rest.includes("\r") ? rest.replace(/\r\n?/g, "\n") : rest;
    }
    decoder.decode();
  } catch (cause) {
    if (!(cause instanceof TypeError)) throw cause;
    throw new LeaveoutError(
      "bad-encoding",
      `The file is not valid ${file.encoding} at line ${withCommas(await faultyLine(file))}. ` +
        'Retype any damaged letter, or name the encoding, as in { encoding: "windows-1252" }.',
      { cause },
    );
  }
}

async function faultyLine({ source, encoding }: TextFile): Promise<number> {
  const decoder = new TextDecoder(encoding);
  let line = 1;
  for await (const bytes of piecesOf(source)) {
    const [sound, rest] = decoder.decode(bytes, { stream: true }).split("\ufffd", 2);
    line += lineBreaks(sound);
    if (rest !== undefined) break;
  }
  return line;
}

/** The file after its first `skip` lines, in pieces that end where a line does. */
export async function* wholeLines(file: TextFile, skip = 0): AsyncGenerator<Lines> {
  let unfinished = "";
  let line = 1;
  const doubled = (text: string) => file.hasEscapedQuotes ? text.replaceAll('\\"', '""') : text;
  for await (const piece of textPieces(file)) {
    let start = 0;
    for (let end; line <= skip && (end = piece.indexOf("\n", start)) >= 0; line++) start = end + 1;
    if (line <= skip) continue;
    const end = Math.max(start, piece.lastIndexOf("\n") + 1);
    if (end > start) {
      const text = unfinished + piece.slice(start, end);
      yield { text: doubled(text), line };
      line += lineBreaks(text);
      unfinished = "";
    }
    unfinished += piece.slice(end);
    if (unfinished.length > DATA_LIMITS.rowCharacters) {
      const limit = `the limit of ${withCommas(DATA_LIMITS.rowCharacters)} characters`;
      const mend = "Check that the file is a table, with one row to a line.";
      throw tooLarge(`Line ${withCommas(line)} is longer than ${limit}`, mend);
    }
  }
  // DOS programs end a file with Ctrl-Z.
  if (unfinished !== "" && unfinished !== "\x1a") yield { text: doubled(`${unfinished}\n`), line };
}

export function lineBreaks(text: string): number {
  let count = 0;
  for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) count++;
  return count;
}

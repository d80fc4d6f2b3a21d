import { LeaveoutError } from "../../common/leaveout_error.ts";
import { withCommas } from "../../common/phrases.ts";
import { LIMITS } from "../limits.ts";
import type { TextFile } from "./text_file.ts";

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
    if (unfinished.length > LIMITS.rowCharacters) {
      throw new LeaveoutError(
        "too-large",
        `Line ${withCommas(line)} is longer than the limit of ` +
          `${withCommas(LIMITS.rowCharacters)} characters. Check that the file is a table, with ` +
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

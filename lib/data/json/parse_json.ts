import { LeaveoutError } from "../../common/leaveout_error.ts";
import { withCommas } from "../../common/phrases.ts";

const STRING = String.raw`"[^"\\]*(?:\\.[^"\\]*)*"`;
/** Integers that a double would round, and the words that Python writes and JSON lacks. */
const UNSAFE = String.raw`(?<=[:,[]\s{0,99})(?:-?\d{16,}|NaN|-?Infinity)(?=\s*[,\]}])`;
const STRING_OR_UNSAFE = new RegExp(`(${STRING})|${UNSAFE}`, "g");
const MAYBE_UNSAFE = /[:,[\s]-?\d{16}|NaN|Infinity/;

/** Parses JSON that starts on the given line, with long integers kept whole, as strings. */
export function parseJson(text: string, line?: number): unknown {
  try {
    if (!MAYBE_UNSAFE.test(text)) return JSON.parse(text);
    return JSON.parse(
      text.replace(
        STRING_OR_UNSAFE,
        (match, string) => string ?? (match === "NaN" ? "null" : `"${match}"`),
      ),
    );
  } catch (cause) {
    const reason = (cause as Error).message.replace(/\s+/g, " ").replace(/ is not valid JSON$/, "")
      .replace(
        line === undefined ? / at position \d+/ : / in JSON at position.*/,
        "",
      );
    throw new LeaveoutError(
      "bad-json",
      `${line === undefined ? "The file" : `Line ${withCommas(line)}`} is not valid JSON: ` +
        `${reason}. Mend it, or save it again.`,
      { cause },
    );
  }
}

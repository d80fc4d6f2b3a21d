import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Format } from "../reading/read_options.ts";
import type { LoadedFile } from "./load_file.ts";
import { markedEncoding } from "./text_file.ts";
import { isZip } from "./unpack.ts";

const SAVE = "Save it as CSV, Stata, Parquet or .xlsx.";

/** Files that people bring and that are not read, by their first bytes in hexadecimal. */
const FOREIGN: readonly (readonly [RegExp, string])[] = [
  [/^24464c3[23]/, `an SPSS file. ${SAVE}`],
  [/^(?:00){12}c2ea8160|^484541444552205245434f52442a/, `a SAS file. ${SAVE}`],
  [/^5244(?:58|41)3[23]0a|^580a0000/, `an R data file. ${SAVE}`],
  [/^46454131/, `in the first version of Feather. ${SAVE}`],
  [/^5041524515|^50415245.{4}0000/, `an encrypted Parquet file. ${SAVE}`],
  [
    /^425a683.314159|^fd377a585a|^28b52ffd|^377abcaf/,
    "compressed, and not by gzip or zip. Unpack it first.",
  ],
  [/^fffe0000|^0000feff/, "UTF-32 text. Save it as UTF-8."],
  [/^255044462d/, `a PDF document. ${SAVE}`],
];

/** The format that the content shows, or failing that the name. */
export function detectFormat({ bytes, name = "" }: LoadedFile): Format {
  const signature = signatureOf(bytes);
  const head = new TextDecoder(markedEncoding(bytes)).decode(bytes.subarray(0, 4096));
  if (isZip(bytes) || isOldOffice(bytes)) return "xlsx";
  if (/^4152524f57310000|^ffffffff.{4}0000/.test(signature)) return "feather";
  if (signature.startsWith("5041523115")) return "parquet";
  if (
    signature.startsWith("3c73746174615f6474613e") ||
    /^(?:6[6-9a-f]|7[0-3])0[012]01/.test(signature)
  ) return "dta";
  const foreign = FOREIGN.find(([pattern]) => pattern.test(signature))?.[1] ?? foreignText(head);
  if (foreign !== undefined) {
    throw new LeaveoutError("unsupported-format", `The file is ${foreign}`);
  }
  const extension = /\.(\w+)(?:\.gz)?$/.exec(name.toLowerCase())?.[1];
  if (extension === "dta" || extension === "parquet" || extension === "xlsx") return extension;
  if (extension === "jsonl" || extension === "ndjson") return "jsonl";
  if (extension === "json" || /^\s*(?:\{\s*["}]|\[\s*[[\]{])/.test(head)) return "json";
  const controls = head.match(/[^\P{Cc}\s]/gu)?.length ?? 0;
  if (controls <= 1 + head.length / 100) return "csv";
  throw new LeaveoutError(
    "unsupported-format",
    `The file is neither text nor in a known format. ${SAVE}`,
  );
}

/** Whether the file is in the container of .xls, which also holds an .xlsx with a password. */
export function isOldOffice(bytes: Uint8Array): boolean {
  return signatureOf(bytes).startsWith("d0cf11e0");
}

function signatureOf(bytes: Uint8Array): string {
  return Array.from(bytes.subarray(0, 16), (byte) => byte.toString(16).padStart(2, "0")).join("");
}

function foreignText(head: string): string | undefined {
  if (/^\s*<(?:!doctype|html|\?xml)/i.test(head)) {
    return "a web page or XML. Use the link to the raw data file.";
  }
  if (head.startsWith("version https://git-lfs")) {
    return "a Git LFS pointer. Fetch the data with git lfs pull.";
  }
  return undefined;
}

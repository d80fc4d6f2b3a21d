/** The files that a path, a glob or a folder stands for. */

import { existsSync, readdirSync, statSync } from "node:fs";
import { basename, dirname, join, matchesGlob, parse, resolve, sep } from "node:path";
import { unescape } from "node:querystring";
import { badArgument, LeaveoutError } from "../../common/messages.ts";
import { quotedList } from "../../common/phrases.ts";
import { unreadable, unsupported } from "../../data/errors.ts";

export const PARQUET_NAME = /\.(?:parquet|parq|pq)$/i;
const COMPRESSED = /\.(?:gz|zst|bz2|xz|lz4)$/i;
const DELIMITED_NAME = /\.(?:csv|tsv|tab)$/i;
const PLAIN_TEXT_NAME = /\.(?:txt|dat)$/i;
const WILDCARD = /[*?[]/;

/** Paths as the user gave them, and the working folder at that time. */
export interface FilePaths {
  readonly paths: readonly string[];
  readonly folder: string;
}

/** The files as they are now, each once. */
export function findFiles({ paths, folder }: FilePaths): string[] {
  try {
    return [...new Set(paths.flatMap((path) => filesAt(path, folder)))];
  } catch (cause) {
    if (cause instanceof LeaveoutError) throw cause;
    const reason = (cause as Error).message;
    throw unreadable(`Cannot list the files of ${quotedList(paths)}: ${reason}`, { cause });
  }
}

/** Something that differs once a file has been written to, added or removed. */
export function versionOf(files: readonly string[]): string {
  return JSON.stringify(files.map((file) => {
    const { size, mtimeMs, ctimeMs, ino } = statSync(file, { throwIfNoEntry: false }) ?? {};
    return [file, size, mtimeMs, ctimeMs, ino];
  }));
}

/** A path that exists is taken as it is, whatever characters it has. Any other is a glob. */
function filesAt(path: string, folder: string): string[] {
  const [, scheme] = /^([a-z][a-z\d+]+):\/\//i.exec(path) ?? [];
  if (scheme !== undefined) throw remoteAddress(scheme);
  const whole = resolve(folder, path), found = statSync(whole, { throwIfNoEntry: false });
  if (found?.isFile()) return [whole];
  const { root } = parse(path);
  const parts = path.slice(root.length).split(sep === "/" ? "/" : /[\\/]/);
  const files = found ? dataFilesIn(whole) : [...matches(resolve(folder, root), parts)].sort();
  if (files.length === 0) {
    const fault = `No Parquet or CSV file matches "${path}", from the folder "${folder}".`;
    throw new LeaveoutError("file-not-found", `${fault} Check the path.`);
  }
  refuseVersionedTables(files);
  refusePackedCopies(files);
  return files;
}

/** The address is not shown, since it may hold a password or a signature. */
function remoteAddress(scheme: string): LeaveoutError {
  const example = scheme.startsWith("s3") ? ', as with "aws s3 sync",' : "";
  const other = /^https?$/i.test(scheme)
    ? "readData fetches a file that fits in memory, and a server is scanData({ clickhouse: url, table })."
    : "Or define a ClickHouse table over them, and scan that.";
  return badArgument(
    `scanData reads files on this machine, not "${scheme}://" addresses. Download the files` +
      `${example} and scan their folder. ${other}`,
  );
}

function dataFilesIn(folder: string): string[] {
  const files = [...matches(folder, ["**", "*"])].filter((file) => !isHidden(basename(file)))
    .sort();
  const tables = files.filter(isTableName);
  // A README.txt beside Parquet or CSV files is not data.
  return tables.length > 0
    ? tables
    : files.filter((file) => PLAIN_TEXT_NAME.test(file.replace(COMPRESSED, "")));
}

function isTableName(file: string): boolean {
  return PARQUET_NAME.test(file) || DELIMITED_NAME.test(file.replace(COMPRESSED, ""));
}

/** Such as Jupyter's .ipynb_checkpoints and Spark's _temporary, but not a partition `_year=2020`. */
function isHidden(name: string): boolean {
  return /^\.|^_[^=]*$/.test(name);
}

/** The files under a path that match the parts of a glob. No wildcard enters a hidden folder. */
function* matches(path: string, [part, ...rest]: readonly string[]): Generator<string> {
  if (!existsSync(path)) return;
  if (!statSync(path).isDirectory()) return part === undefined && (yield path);
  if (part === undefined) return;
  if (!WILDCARD.test(part)) return yield* matches(join(path, part), rest);
  if (part === "**") yield* matches(path, rest.length > 0 ? rest : ["*"]);
  for (const entry of readdirSync(path, { withFileTypes: true })) {
    const { name } = entry, inner = join(path, name);
    const isWanted = !isHidden(name) || part[0] === name[0] ||
      (rest.length === 0 && entry.isFile() && isTableName(name));
    if (!isWanted) continue;
    if (part !== "**") yield* matchesGlob(name, part) ? matches(inner, rest) : [];
    // A link to a folder is not followed, since it may lead to the same files again.
    else if (entry.isDirectory()) yield* matches(inner, [part, ...rest]);
  }
}

/** These formats keep superseded files beside the current ones, and only their logs know which. */
const TABLE_LOGS: [isIn: (folder: string) => boolean, format: string][] = [
  [(folder) => existsSync(join(folder, "_delta_log")), "a Delta"],
  [(folder) => existsSync(join(folder, ".hoodie")), "a Hudi"],
  [(folder) => !matches(folder, ["metadata", "*.metadata.json*"]).next().done, "an Iceberg"],
];

function refuseVersionedTables(files: readonly string[]): void {
  const folders = new Set(files.filter((file) => PARQUET_NAME.test(file)).map(dirname));
  for (const folder of folders) {
    folders.add(dirname(folder));
    const [, format] = TABLE_LOGS.find(([isIn]) => isIn(folder)) ?? [];
    if (!format) continue;
    throw unsupported(
      `"${folder}" is ${format} table, whose files include rows that were since changed or ` +
        "deleted. Export its current rows to plain Parquet in another folder, and scan that.",
    );
  }
}

function refusePackedCopies(files: readonly string[]): void {
  const all = new Set(files);
  const copy = files.find((file) => COMPRESSED.test(file) && all.has(file.replace(COMPRESSED, "")));
  if (copy === undefined) return;
  const fault = `"${copy}" is there both packed and unpacked, so its rows would count twice.`;
  throw badArgument(`${fault} Name one kind, with a glob such as "*.csv".`);
}

/** For each folder such as `year=2020` that all the files are under, each file's value. */
export function partitionsOf(files: readonly string[]): Map<string, string[]> {
  const pairs = files.map((file) => {
    const folders = dirname(file).split(sep).filter((name) => /^[^=]+=[^=]*$/.test(name));
    return new Map(folders.map((name) => name.split("=").map(unescaped) as [string, string]));
  });
  const shared = [...pairs[0].keys()].filter((key) => pairs.every((own) => own.has(key)));
  return new Map(shared.map((key) => [key, pairs.map((own) => own.get(key)!)]));
}

/** Hive and its heirs escape a name as in a URL, and have a word for a missing value. */
function unescaped(text: string): string {
  if (text === "__HIVE_DEFAULT_PARTITION__") return "";
  return unescape(text).normalize();
}

import { distance } from "npm:fastest-levenshtein@1.0.16";

export const INTERCEPT = "(Intercept)";

const LISTED = 6;
const LONGEST_COMPARED = 200;

/** "1 row", "1,200 rows". */
export function counted(count: number, noun: string, plural: string = `${noun}s`): string {
  return `${withCommas(count)} ${count === 1 ? noun : plural}`;
}

/** "1,200". Written out because the first call of `toLocaleString` loads locale data. */
export function withCommas(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}

export function namesOf(named: readonly { readonly name: string }[]): string[] {
  return named.map(({ name }) => name);
}

/** `"a", "b" and "c"`, cut short when there are many. */
export function quotedList(names: readonly string[], most: number = LISTED): string {
  const parts = names.slice(0, most).map((name) => `"${name}"`);
  if (names.length > most) parts.push(`${withCommas(names.length - most)} more`);
  return parts.length < 2 ? parts.join("") : `${parts.slice(0, -1).join(", ")} and ${parts.at(-1)}`;
}

/** The known name that this one may be a slip for. */
export function nearestName(name: string, known: readonly string[]): string | undefined {
  const fold = (text: string): string => text.slice(0, LONGEST_COMPARED).toLowerCase();
  const typed = fold(name);
  let nearest: string | undefined;
  let least = Math.max(1, Math.floor(typed.length / 3)) + 1;
  for (const candidate of known) {
    const edits = distance(typed, fold(candidate));
    if (edits < least) [nearest, least] = [candidate, edits];
  }
  return nearest ?? known.find((candidate) => typed !== "" && fold(candidate).startsWith(typed));
}

/** The sentence that follows an unknown name: the nearest known one, or else the choices. */
export function suggestion(name: string, known: readonly string[]): string {
  const nearest = nearestName(name, known);
  if (nearest !== undefined) return `Did you mean "${nearest}"?`;
  const most = known.length <= 2 * LISTED ? known.length : LISTED;
  return known.length === 0 ? "There are none." : `Choose from ${quotedList(known, most)}.`;
}

/** A value as an error message shows it. */
export function shown(value: unknown): string {
  if (typeof value === "string") return `"${value}"`;
  if (typeof value === "function") return "a function";
  if (Array.isArray(value)) return "an array";
  return typeof value === "object" && value !== null ? "an object" : String(value);
}

/** A name matches its own term, and every term of the factor that it names. */
export function matchesTerm(term: string, pattern: string | RegExp): boolean {
  if (typeof pattern !== "string") return term.search(pattern) >= 0;
  return term === pattern || term.startsWith(`${pattern.replace(/^factor\((.*)\)$/, "$1")}::`);
}

/** A name matches its own term, and every term of the factor that it names. */
export function matchesTerm(term: string, pattern: string | RegExp): boolean {
  if (typeof pattern !== "string") return term.search(pattern) >= 0;
  return term === pattern || term.startsWith(`${pattern}::`);
}

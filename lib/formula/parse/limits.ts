/**
 * Sizes past which a model is refused before anything is allocated. docs/formulas.md lists them.
 */
export const LIMITS = {
  characters: 200_000,
  nesting: 50,
  terms: 10_000,
  /** Lags in one range, such as 1:12. */
  range: 500,
  /** Characters of term keys made in one expansion. Bounds the time of any formula. */
  expansionWork: 10_000_000,
  columns: 10_000,
  /** Rows × columns: 4 GB of numbers. */
  cells: 500_000_000,
} as const;

const LEADING_ZERO = /^0\d+$/;
const LONG_INTEGER = /^-?\d{16,}$/;
const BARE_EXPONENT = /^\d+[eE]\d+$/;

/** Whether a cell that spells a number could lose its identity by becoming one. */
export function mayBeCode(cell: string): boolean {
  return LEADING_ZERO.test(cell) || BARE_EXPONENT.test(cell) || losesDigits(cell);
}

/** Among distinct cells that all spell numbers, one that shows them to be identifiers. */
export function findCode(cells: readonly string[]): { value: string; reason: string } | undefined {
  // A fraction or a signed exponent is the mark of a measurement.
  if (!cells.every((cell) => /^-?\d+$/.test(cell) || BARE_EXPONENT.test(cell))) return undefined;
  const seen = new Map<number, string>();
  for (const value of cells) {
    if (LEADING_ZERO.test(value)) return { value, reason: "has a leading zero, as a code does" };
    if (losesDigits(value)) return { value, reason: "has more digits than a number holds" };
    const number = Number(value);
    if (number === Infinity) return { value, reason: "is too large for a number" };
    const twin = seen.get(number);
    if (twin !== undefined && number !== 0) {
      return { value, reason: `would be the same number as "${twin}"` };
    }
    seen.set(number, value);
  }
  return undefined;
}

function losesDigits(cell: string): boolean {
  if (!LONG_INTEGER.test(cell)) return false;
  const number = Number(cell);
  return !Number.isFinite(number) || BigInt(number) !== BigInt(cell);
}

const MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split(" ");
const MONTH = `(?<month>${MONTHS.join("|")})[a-z]{0,6}\\.?`;
const CLOCK = String.raw`(?<hour>\d\d?)(?<rest>:\d\d(?::\d\d(?:\.\d+)?)?)(?: ?(?<half>[AP])M)?`;
const ZONE = String.raw`Z|UTC|GMT|(?<zoneHours>[-+]\d\d)(?::?(?<zoneMinutes>\d\d))?`;
const TIME = `(?:[T :]${CLOCK} ?(?:${ZONE})?)?`;

/** The forms that cannot be misread: 2024-01-31, Stata's 31jan2024, and Jan 31, 2024. */
const FORMS = [
  String.raw`(?<year>\d{4})(?<dash>[-/])(?<month>\d\d?)\k<dash>(?<day>\d\d?)`,
  String.raw`(?<day>\d\d?)[- ]?${MONTH}[- ]?(?<year>\d{4})`,
  String.raw`${MONTH} (?<day>\d\d?),? (?<year>\d{4})`,
].map((form) => new RegExp(`^${form}${TIME}$`, "i"));

/** The milliseconds since 1970 of a date, or NaN. A time with no zone is in UTC. */
export function parseDate(cell: string): number {
  const parts = FORMS.find((form) => form.test(cell))?.exec(cell)?.groups;
  if (parts === undefined) return NaN;
  const { year, month, day, hour = "0", rest = ":00", half, zoneHours, zoneMinutes } = parts;
  const monthNumber = String(MONTHS.indexOf(month.toLowerCase()) + 1 || month);
  const date = `${year}-${monthNumber.padStart(2, "0")}-${day.padStart(2, "0")}`;
  // Date.parse would roll February 30 over into March.
  if (new Date(date).getUTCDate() !== Number(day)) return NaN;
  const hours = half && Number(hour) <= 12 ? Number(hour) % 12 + (/p/i.test(half) ? 12 : 0) : hour;
  const zone = zoneHours ? `${zoneHours}:${zoneMinutes ?? "00"}` : "Z";
  return Date.parse(`${date}T${String(hours).padStart(2, "0")}${rest}${zone}`);
}

/** Whether a cell is a date to the eye, even one such as 01/02/24 that could be either of two. */
export function looksLikeDate(cell: string): boolean {
  return /^\d\d?([-/.])(?:\d\d?|[a-z]{3})\1(?:\d\d){1,2}(?: |$)/i.test(cell) ||
    FORMS.some((form) => form.test(cell));
}

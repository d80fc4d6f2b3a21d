const ISO_DATE =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|UTC|[-+]\d\d:?\d\d)?)?$/;

/** The milliseconds since 1970 of an ISO 8601 date, or NaN. A time with no zone is in UTC. */
export function parseDate(cell: string): number {
  const match = ISO_DATE.exec(cell);
  if (match === null) return NaN;
  const [, day, time = "00:00", zone = "Z"] = match;
  // Date.parse would roll February 30 over into March.
  if (new Date(day).getUTCDate() !== Number(day.slice(-2))) return NaN;
  return Date.parse(`${day}T${time}${zone === "UTC" ? "Z" : zone}`);
}

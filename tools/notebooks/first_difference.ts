import { Buffer } from "node:buffer";

/** Processors differ in the last bits of a sum, with and without fused multiply-add. */
const RELATIVE = 1e-9;
const ABSOLUTE = 1e-12;
/** Vega rounds coordinates to thousandths of a pixel, so a last bit can move one by that much. */
const PIXELS = 0.0011;

const NUMBER = /(-?\d+(?:\.\d+)?(?:e[+-]?\d+)?)/;
const TAG = /(<[^>]*>)/;
const SVG_URI = /(data:image\/svg\+xml[^"]*)/;

/**
 * Where two outputs first differ, or undefined if they agree. Text must be equal. Numbers in JSON
 * and in the attributes of SVG, also SVG embedded in HTML, may differ by rounding.
 */
export function firstDifference(expected: unknown, actual: unknown, at = ""): string | undefined {
  if (typeof expected === "string" && typeof actual === "string") {
    const same = at.endsWith("image/svg+xml") ? sameSvg : sameText;
    return same(expected, actual) ? undefined : `${at}: ${excerpts(expected, actual)}`;
  }
  if (typeof expected === "number" && typeof actual === "number") {
    if (close(expected, actual, ABSOLUTE)) return undefined;
  }
  if (isContainer(expected) && isContainer(actual)) {
    for (const key of new Set([...Object.keys(expected), ...Object.keys(actual)])) {
      const difference = firstDifference(expected[key], actual[key], `${at}/${key}`);
      if (difference !== undefined) return difference;
    }
    if (Array.isArray(expected) === Array.isArray(actual)) return undefined;
  }
  if (expected === actual) return undefined;
  const [wanted, found] = [expected, actual].map((value) => JSON.stringify(value)?.slice(0, 200));
  return `${at}: expected ${wanted}, but found ${found}`;
}

function isContainer(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null;
}

function close(a: number, b: number, absolute: number): boolean {
  return Math.abs(a - b) <= absolute + RELATIVE * Math.max(Math.abs(a), Math.abs(b));
}

/** Whether two texts are equal between the matches of a pattern, and alike in those. */
function alikeAt(pattern: RegExp, alike: (a: string, b: string) => boolean) {
  return (a: string, b: string): boolean => {
    const [left, right] = [a.split(pattern), b.split(pattern)];
    return left.length === right.length &&
      left.every((piece, i) => piece === right[i] || (i % 2 === 1 && alike(piece, right[i])));
  };
}

const sameSvg = alikeAt(TAG, alikeAt(NUMBER, (a, b) => close(Number(a), Number(b), PIXELS)));
const sameText = alikeAt(SVG_URI, (a, b) => sameSvg(decoded(a), decoded(b)));

function decoded(uri: string): string {
  const comma = uri.indexOf(",");
  const body = uri.slice(comma + 1);
  const isBase64 = uri.slice(0, comma).endsWith(";base64");
  return isBase64 ? Buffer.from(body, "base64").toString() : decodeURIComponent(body);
}

function excerpts(expected: string, actual: string): string {
  let start = 0;
  while (expected[start] === actual[start]) start++;
  const around = (text: string) => JSON.stringify(text.slice(Math.max(0, start - 60), start + 60));
  return `expected ${around(expected)}, but found ${around(actual)}`;
}

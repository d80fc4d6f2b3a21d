/**
 * Does for the kernels what their compiler will not. It writes out a loop marked "Unrolled up to n",
 * and turns `registers(n, value)` into n variables.
 */

const MARKED_LOOP = /\/\/ Unrolled up to (\d+)\.\s+for \(let (\w+) = 0; \2 < (\w+); \2\+\+\) \{/;

/** Where the block that is open at `start` closes. */
function blockEnd(source: string, start: number): number {
  let at = start;
  for (let open = 1; open > 0; at++) {
    open += Number(source[at] === "{") - Number(source[at] === "}");
  }
  return at - 1;
}

/** Writes out each marked loop, with its counter a constant in each copy. */
function unroll(source: string): string {
  const found = MARKED_LOOP.exec(source);
  if (found === null) return source;
  const [head, most, counter, end] = found, start = found.index + head.length;
  const close = blockEnd(source, start), body = unroll(source.slice(start, close));
  const copies = Array.from(
    { length: Number(most) },
    (_, i) =>
      `if (${end} == ${i}) break; ` +
      `{ const ${counter} = ${i}; ${body.replaceAll(`[${counter}]`, `[${i}]`)} }`,
  );
  return `${source.slice(0, found.index)}do { ${copies.join("\n")} } while (false);` +
    unroll(source.slice(close + 1));
}

function splitRegisters(source: string): string {
  const declare = (_: string, name: string, count: string, value: string): string =>
    `let ${Array.from({ length: Number(count) }, (_, i) => `${name}${i} = ${value}`).join()};`;
  return source.replace(/const (\w+) = registers\((\d+), (.*)\);/g, declare)
    .replace(/(\w)\[(\d+)\]/g, "$1$2");
}

export function expandMarks(source: string): string {
  return splitRegisters(unroll(source));
}

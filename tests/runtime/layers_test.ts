import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path/posix";
import { describe, it } from "node:test";

const LIB = new URL("../../lib/", import.meta.url);
/** Each uses only those before it. */
const LAYERS = [
  "plan.ts",
  "common",
  "numeric",
  "data",
  "formula",
  "projection",
  "variance",
  "models",
  "engines",
  "inference",
  "display",
  "api",
];

/** Every import of one file by another, types and lazy ones included, as paths under lib. */
const imports = readdirSync(LIB, { recursive: true })
  .map((file) => file.replaceAll("\\", "/"))
  .filter((file) => file.endsWith(".ts"))
  .flatMap((from) => {
    const code = readFileSync(new URL(from, LIB), "utf8").replace(/^\s*\/\*\*.*?\*\//gms, "");
    const found = code.matchAll(/\b(?:from|import)\s*\(?\s*"(\.[^"]+)"/g);
    return [...found].map(([, path]) => ({ from, to: join(dirname(from), path) }));
  });

const describeImport = ({ from, to }) => `${from} imports ${to}`;

/** A shortest chain of imports that leaves a folder and comes back to it. */
function ringThrough(folder) {
  const chains = new Map([[folder, []]]);
  for (const [reached, chain] of chains) {
    for (const step of imports.filter(({ from }) => dirname(from) === reached)) {
      const next = dirname(step.to);
      if (next === folder && reached !== folder) return [...chain, step];
      if (!chains.has(next)) chains.set(next, [...chain, step]);
    }
  }
  return [];
}

describe("the folders of lib", () => {
  it("flow one way at the top", () => {
    const layerOf = (file) => LAYERS.indexOf(file.split("/")[0]);
    assert.ok(imports.length > 100);
    const wrong = imports.filter(({ from, to }) => layerOf(to) < 0 || layerOf(to) > layerOf(from));
    assert.deepEqual(wrong.map(describeImport), []);
  });

  it("never import each other, directly or in a ring", () => {
    const folders = new Set(imports.map(({ from }) => dirname(from)));
    const rings = [...folders].map((folder) => ringThrough(folder).map(describeImport).sort());
    assert.deepEqual([
      ...new Set(rings.filter((ring) => ring.length > 0).map((ring) => ring.join("; "))),
    ], []);
  });
});

describe("the files of lib", () => {
  it("never import each other in a ring", () => {
    let left = imports;
    // A file that imports nothing, or that nothing imports, is in no ring.
    for (let before = Infinity; left.length < before;) {
      const importers = new Set(left.map(({ from }) => from));
      const imported = new Set(left.map(({ to }) => to));
      [before, left] = [
        left.length,
        left.filter(({ from, to }) => importers.has(to) && imported.has(from)),
      ];
    }
    assert.deepEqual(left.map(describeImport), []);
  });
});

/**
 * Compiles assembly/ into lib/numeric/kernel_binary.ts. With --check, fails if that file is stale.
 */

import asc from "npm:assemblyscript@0.28.20/asc";
import { expandMarks } from "./kernel_marks.ts";

const SOURCES = new URL("../assembly/", import.meta.url);
const TARGET = new URL("../lib/numeric/kernel_binary.ts", import.meta.url);
const LINE_LENGTH = 92;

async function compile(features: string): Promise<Uint8Array> {
  let binary: Uint8Array | undefined;
  const { error, stderr } = await asc.main([
    "kernels.ts",
    // With --debug the functions keep their names, for profiles.
    ...["--outFile", "kernels.wasm", "-O3", "--debug", "--noAssert", "--runtime", "stub"],
    ...["--enable", features, "--importMemory", "--sharedMemory", "--zeroFilledMemory"],
    ...["--initialMemory", "16", "--maximumMemory", "65536"],
  ], {
    // Imports name their extension, as Deno's tools expect, and the compiler adds another.
    readFile: (name: string) =>
      Deno.readTextFile(new URL(name.replace(/\.ts\.ts$/, ".ts"), SOURCES)).then(
        expandMarks,
        () => null,
      ),
    writeFile: (_name: string, contents: Uint8Array | string) => {
      if (typeof contents !== "string") binary = contents;
    },
  });
  if (error || !binary) throw new Error(`The kernels do not compile.\n${stderr.toString()}`);
  return binary;
}

function constant(name: string, binary: Uint8Array): string {
  const lines = btoa(String.fromCharCode(...binary)).match(new RegExp(`.{1,${LINE_LENGTH}}`, "g"))!;
  return `export const ${name}: string = \`\n${lines.join("\n")}\n\`;\n`;
}

const module = [
  "// Generated from assembly/ by `deno task kernels`. Do not edit.\n",
  "/** The kernels with fused multiply-add, in base64. */",
  constant("FUSED", await compile("simd,threads,relaxed-simd")),
  "/** The same for engines without relaxed SIMD. */",
  constant("PORTABLE", await compile("simd,threads")),
].join("\n");

if (!Deno.args.includes("--check")) {
  await Deno.writeTextFile(TARGET, module);
} else if (await Deno.readTextFile(TARGET) !== module) {
  console.error("lib/numeric/kernel_binary.ts is stale. Run `deno task kernels`.");
  Deno.exit(1);
}

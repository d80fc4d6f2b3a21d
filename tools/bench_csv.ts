// Times readData on CSV files of 20 MB and 200 MB, each read in a fresh process.
//
//   deno run -A tools/bench_csv.ts [megabytes…]

import { readData } from "../mod.ts";

const RUNS = 5;
const MB = 1e6;

interface Measure {
  readonly seconds: number;
  readonly peakBytes: number;
}

const cells = (count: number, cell: () => string | number): string =>
  Array.from({ length: count }, cell).join(",");
const below = (bound: number): number => Math.floor(Math.random() * bound);

/** Each makes one row of twelve cells. */
const SHAPES: Record<string, () => string> = {
  "panel": () =>
    `${below(50_000)},${1980 + below(40)},"State ` +
    `${below(50)}",${cells(9, () => (Math.random() * 200 - 100).toFixed(4))}`,
  "full precision": () => cells(12, () => Math.random() * 200 - 100),
  "single digits": () => cells(12, () => below(10)),
};

async function writeCsv(path: string, row: () => string, bytes: number): Promise<number> {
  await Deno.writeTextFile(path, `${Array.from({ length: 12 }, (_, index) => `x${index}`)}\n`);
  for (let size = 0; size < bytes;) {
    const block = Array.from({ length: 2000 }, () => `${row()}\n`).join("");
    await Deno.writeTextFile(path, block, { append: true });
    size += block.length;
  }
  return (await Deno.stat(path)).size;
}

async function measure(path: string): Promise<Measure> {
  const start = performance.now();
  await readData(path);
  const seconds = (performance.now() - start) / 1000;
  const { resourceUsage } = await import("node:process");
  return { seconds, peakBytes: resourceUsage().maxRSS * 1024 };
}

async function measureApart(path: string): Promise<Measure> {
  const args = ["run", "-A", import.meta.filename!, "--read", path];
  const { stdout } = await new Deno.Command(Deno.execPath(), { args, stderr: "inherit" }).output();
  return JSON.parse(new TextDecoder().decode(stdout));
}

async function report(path: string, sizes: number[]): Promise<void> {
  await writeCsv(path, SHAPES.panel, 0);
  const idle = (await measureApart(path)).peakBytes;
  console.log(`A process that reads an empty file peaks at ${(idle / MB).toFixed(0)} MB.\n`);
  console.log("| cells | file | time | speed | peak | peak ÷ file | above empty ÷ file |");
  console.log("| --- | --- | --- | --- | --- | --- | --- |");
  for (const [shape, row] of Object.entries(SHAPES)) {
    for (const megabytes of sizes) {
      const size = await writeCsv(path, row, megabytes * MB);
      const runs: Measure[] = [];
      while (runs.length < RUNS) runs.push(await measureApart(path));
      const seconds = Math.min(...runs.map((run) => run.seconds));
      const peak = Math.max(...runs.map((run) => run.peakBytes));
      const figures = [
        `${megabytes} MB`,
        `${seconds.toFixed(2)} s`,
        `${(size / MB / seconds).toFixed(0)} MB/s`,
        `${(peak / MB).toFixed(0)} MB`,
        (peak / size).toFixed(1),
        ((peak - idle) / size).toFixed(1),
      ];
      console.log(`| ${shape} | ${figures.join(" | ")} |`);
    }
  }
}

if (Deno.args[0] === "--read") {
  console.log(JSON.stringify(await measure(Deno.args[1])));
} else {
  const path = await Deno.makeTempFile({ suffix: ".csv" });
  try {
    await report(path, Deno.args.length > 0 ? Deno.args.map(Number) : [20, 200]);
  } finally {
    await Deno.remove(path);
  }
}

/** `deno task bench engines [millions of rows …]`: fits from Parquet, as a Markdown table. */

import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { withCommas } from "../../lib/common/phrases.ts";
import type { Measure } from "./measure.ts";

type Time = "seconds" | "processorSeconds";

const USUAL_MILLIONS = [5, 50];
/** The many clusters have this many rows each, so that 50 million rows make a million. */
const SMALL_CLUSTER = 50;

async function measure(step: string, file: string, setting: string): Promise<Measure> {
  const script = fileURLToPath(new URL("measure.ts", import.meta.url));
  const args = ["run", "-qA", script, step, file, setting];
  const { stdout, success } = await new Deno.Command(Deno.execPath(), { args, stderr: "inherit" })
    .output();
  if (!success) throw new Error(`The step "${step}" failed.`);
  return JSON.parse(new TextDecoder().decode(stdout));
}

const printRow = (cells: string[]): void => console.log(`| ${cells.join(" | ")} |`);

export async function benchEngines(sizes: readonly string[]): Promise<void> {
  const millions = sizes.length > 0 ? sizes.map(Number) : USUAL_MILLIONS;
  if (!millions.every((size) => size > 0)) throw new Error("Give the sizes in millions of rows.");
  const header = ["rows", "clusters", "LCOC's tidy", "per million", "peak", "GROUP BY", "ratio"];
  console.log(
    `Deno ${Deno.version.deno}, ${navigator.hardwareConcurrency} cores. Seconds, and in brackets processor seconds.\n`,
  );
  printRow(header);
  printRow(header.map(() => "---"));
  const folder = await Deno.makeTempDir({ prefix: "leaveout-bench-" }),
    file = join(folder, "rows.parquet");
  try {
    for (const size of millions) {
      const rows = Math.round(size * 1e6), many = Math.ceil(rows / SMALL_CLUSTER);
      await measure("write", file, `${rows},${many}`);
      for (const [column, count] of [["few", 50], ["many", many]] as const) {
        const sums = column === "few" ? await measure("sums", file, column) : undefined;
        const fit = await measure("fit", file, column);
        const both = (figure: (time: Time) => number, digits: number): string =>
          `${figure("seconds").toFixed(digits)} (${figure("processorSeconds").toFixed(digits)})`;
        printRow([
          withCommas(rows),
          withCommas(count),
          both((time) => fit[time], 1),
          both((time) => fit[time] / size, 2),
          `${withCommas(Math.round(fit.peak))} MB`,
          sums ? both((time) => sums[time], 1) : "",
          sums ? both((time) => fit[time] / sums[time], 2) : "",
        ]);
      }
    }
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

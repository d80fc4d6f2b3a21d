import assert from "node:assert/strict";
import { join } from "node:path";
import { exportableSpecimens } from "../../tests/display/specimens.ts";
import { runProgram } from "./programs.ts";

/** Compiles every kind of table in a scratch folder, and looks for the names in the PDF. */
export async function checkLatex(folder: string, screenshots?: string): Promise<string> {
  const tables = (await exportableSpecimens()).map(([, table]) => table.toLatex());
  const run = (name: string, ...args: string[]) => runProgram(name, args, { cwd: folder });
  const compile = async (packages: string): Promise<string> => {
    const document = [
      "\\documentclass{article}",
      `\\usepackage{${packages}}`,
      "\\begin{document}",
      ...tables.map((table) => `\\begin{center}\n${table}\\end{center}`),
      // In a float, as an author would set it.
      `\\begin{table}[h]\\centering\\caption{A caption}\n${tables[0]}\\end{table}`,
      "\\end{document}",
    ];
    await Deno.writeTextFile(join(folder, "tables.tex"), document.join("\n"));
    run("pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "tables.tex");
    return await Deno.readTextFile(join(folder, "tables.log"));
  };
  await compile("booktabs");
  const log = await compile("booktabs,graphicx");
  if (screenshots !== undefined) {
    run("pdftoppm", "-png", "-r", "110", "tables.pdf", join(screenshots, "latex"));
  }
  assert.deepEqual(log.match(/^(Missing character|Overfull).*/gm) ?? [], []);

  const text = run("pdftotext", "tables.pdf", "-");
  // `_`, `^` and `~` are drawn as a rule and accents, which are no text to search for.
  for (const character of "%&#$\\{}<>|") {
    assert.ok(text.includes(`${character}z`), `The PDF lacks the ${character} of a name.`);
  }
  return `tables: ${tables.length}`;
}

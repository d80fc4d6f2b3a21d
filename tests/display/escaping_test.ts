import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { marked } from "npm:marked@16.4.1";
import { compare, lm } from "../../mod.ts";
import { fc } from "../support/fast_check.ts";
import { cellsOf, elementsOf } from "./read_tables.ts";
import { MARKUP } from "./specimens.ts";

const fit = lm({ y: [2, 1, 5, 4, 9, 7], x: [1, 2, 3, 5, 8, 9] }, "y ~ x").vcov("HC1").fit();

/** A table with one name as its title, a heading, a model and a term. */
function tableNamed(name: string) {
  return compare({ [name]: fit }, { title: name, keep: ["x"], rename: { x: name, y: name } });
}

const pieces = [..."_%&#$^~\\{}<>|*`[]()!'\"-+=:; ab1", "&amp;", "<b>", "</td>", "**", "\\\\"];
const names = fc.oneof(
  fc.constantFrom(...Object.values(MARKUP)),
  fc.string({ unit: fc.constantFrom(...pieces), minLength: 1 }),
).map((name) => name.trim()).filter((name) => name !== "");

function forAllNames(check: (name: string) => void): void {
  fc.assert(fc.property(names, check), { seed: 1, numRuns: 300 });
}

const tagsOf = (html: string, within: string): string[] =>
  elementsOf(html, within).map(({ tagName }) => tagName);

describe("a name stays text", () => {
  it("in HTML", () => {
    const others = ":not(span)";
    const ordinary = tagsOf(tableNamed("name").toHtml(), others);
    forAllNames((name) => {
      const html = tableNamed(name).toHtml();
      const [heading, header, row] = cellsOf(html);
      assert.deepEqual([heading[1], header[1], row[0]], [name, name, name]);
      assert.deepEqual(tagsOf(html, others), ordinary);
      // MathJax pairs delimiters only within one run of text.
      assert.doesNotMatch(html, /[^>][$\\]|[$\\][^<]/);
    });
  });

  it("in Markdown", () => {
    const render = (name: string) => marked.parse(tableNamed(name).toMarkdown(), { async: false });
    const ordinary = tagsOf(render("name"), "*");
    forAllNames((name) => {
      const html = render(name);
      const [header, row] = cellsOf(html);
      assert.deepEqual([header[1], row[0]], [`${name}: ${name}`, name]);
      assert.deepEqual(tagsOf(html, "*"), ordinary);
    });
  });

  it("in LaTeX", () => {
    assert.ok(
      tableNamed("_%&#$^~\\{}<>|").toLatex().includes(
        "\\_\\%\\&\\#\\$\\textasciicircum{}\\textasciitilde{}\\textbackslash{}\\{\\}" +
          "\\textless{}\\textgreater{}\\textbar{} &",
      ),
    );
    assert.match(tableNamed("[0, 1)").toLatex(), /^\{\}\[0, 1\) &/m);
    assert.match(tableNamed("β--é").toLatex(), /^\$\\beta\$-\{\}-é &/m);
  });

  it("with its line breaks and terminal codes spelled out", () => {
    const table = tableNamed("a\nb\x1b[2J");
    assert.match(table.toString(), /^a\\nb\\u001b\[2J +\d/m);
    for (const text of [table.toString(), table.toHtml(), table.toMarkdown(), table.toLatex()]) {
      assert.ok(!text.includes("\x1b") && !text.includes("a\nb"));
    }
  });
});

import assert from "node:assert/strict";
import { basename } from "node:path";
import { describe, it } from "node:test";
import { firstDifference } from "../../tools/notebooks/first_difference.ts";
import {
  notebookPaths,
  readNotebook,
  reasonToSkip,
  runNotebook,
} from "../../tools/notebooks/run_notebook.ts";

const notebooks = await Promise.all(
  notebookPaths().map(async (path) => {
    const committed = await readNotebook(path);
    return { path, committed, skip: await reasonToSkip(committed) };
  }),
);

describe("the committed notebooks", () => {
  for (const { path, committed, skip } of notebooks) {
    const name = basename(path, ".ipynb");
    const title = `${name} gives its committed outputs${skip ? ` (skipped: ${skip})` : ""}`;
    it(title, { skip }, async () => {
      const difference = firstDifference(committed.cells, (await runNotebook(path)).cells, "cells");
      assert.ok(!difference, `${difference}\nIf that is meant, run: deno task notebooks ${name}`);
    });
  }
});

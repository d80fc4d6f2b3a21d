import type { Note } from "../../common/note.ts";
import type { Dataset } from "../column.ts";
import type { ReadOptions } from "./read_options.ts";

/** A file's data, and what was assumed to get it. */
export class Reading {
  constructor(
    readonly dataset: Dataset,
    readonly guesses: ReadOptions = {},
    readonly notes: readonly Note[] = [],
  ) {}
}

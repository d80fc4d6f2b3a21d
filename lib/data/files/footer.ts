/** Rows at a table's end that are not data: a total, and footnotes. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { advisedNote, type Note } from "../../common/note.ts";
import { counted } from "../../common/phrases.ts";
import { looksNumeric } from "../parse_cell.ts";
import { isFilled, type RowCells } from "./layout.ts";

const TOTAL = /^\s*(?:grand )?totals?:?\s*(?:[*†¹²³]+|[([]\w[)\]])?\s*$/i;
const FOOTNOTE = /^\s*(?:(?:sources?|notes?)\b|[*†¹²³#]|[([]\w[)\]]|[^:]+:\s)/i;
const SENTENCE = /^\s*\S+(?:\s+\S+){3}|:\/\//;

/** Watches a table's rows for a total, or footnotes, at the end. */
export class Footer {
  readonly #skipped: number | undefined;
  #totals = 0;
  /** The label of a total that only footnotes have followed. */
  #total?: string;
  #footnotes = 0;
  #firstFootnote = "";

  constructor(skipFooter: number | undefined) {
    this.#skipped = skipFooter;
  }

  /** "Total" in several rows is a category, and once at the end it is a sum. */
  get hasTotal(): boolean {
    return this.#total !== undefined && this.#totals === 1;
  }

  /** The label is the first cell that is filled. */
  see(row: RowCells, label: string, followsGap: boolean): void {
    if (TOTAL.test(label)) {
      [this.#total, this.#footnotes] = [label.trim(), 0];
      this.#totals++;
    } else if (this.#isFootnote(row, label, followsGap)) {
      if (this.#footnotes++ === 0) this.#firstFootnote = label.trim().slice(0, 60);
    } else {
      this.#total = undefined;
      this.#footnotes = 0;
    }
  }

  /** Refuses a total unless the user has said where the data ends, and notes what is left. */
  check(): Note[] {
    if (this.#skipped === 0 || (!this.hasTotal && this.#footnotes === 0)) return [];
    const count = (this.#skipped ?? 0) + this.#footnotes + Number(this.hasTotal);
    const pass = `Pass { skipFooter: ${count} } to leave`;
    if (!this.hasTotal) {
      const caveat = `Kept ${counted(this.#footnotes, "row")} at the end that may be footnotes, ` +
        `starting "${this.#firstFootnote}".`;
      return [advisedNote("footnote-rows", caveat, `${pass} them out.`)];
    }
    const caveat = `The last row${this.#footnotes > 0 ? " above the footnotes" : ""} is labelled ` +
      `"${this.#total}", and may be a sum of the others.`;
    if (this.#skipped !== undefined) return [advisedNote("total-row", caveat, `${pass} it out.`)];
    throw new LeaveoutError(
      "total-row",
      `${caveat} ${pass} it out, or { skipFooter: ${this.#footnotes} } if it is data.`,
    );
  }

  #isFootnote(row: RowCells, label: string, followsGap: boolean): boolean {
    const isUnderWay = this.#total !== undefined || this.#footnotes > 0;
    if (!isUnderWay && (row.length < 2 || isFilled(row.at(-1)!))) return false;
    const cells = row.filter(isFilled);
    if (cells.length === 1 && (isUnderWay || FOOTNOTE.test(label))) return true;
    const isRemark = cells.length < row.length && !cells.some((cell) => looksNumeric(cell.trim()));
    if (this.#total !== undefined) return isRemark || FOOTNOTE.test(label);
    return isRemark &&
      (followsGap || FOOTNOTE.test(label) || (cells.length === 1 && SENTENCE.test(label)));
  }
}

/** Dummies that would be far quicker as an absorbed effect. */

import { advisedNote, type Note } from "../../common/note.ts";
import { withCommas } from "../../common/phrases.ts";
import type { DesignColumn } from "../../formula/design/model_frame.ts";

const MANY_DUMMIES = 50;

/** The factor of which a column is one plain dummy. `i()` with a reference asks to see them all. */
function factorOf({ pieces = [], instrumented }: DesignColumn): string[] {
  if (pieces.length !== 1 || pieces[0].level === undefined || instrumented) return [];
  const { name, factor } = pieces[0].variable;
  return factor?.references.length ? [] : [name];
}

/** For the columns that the fit kept. */
export function absorbableNotes(columns: readonly DesignColumn[]): Note[] {
  return [...Map.groupBy(columns.flatMap(factorOf), (name) => name)]
    .filter(([, dummies]) => dummies.length >= MANY_DUMMIES)
    .map(([name, dummies]) =>
      advisedNote(
        "absorbable",
        "",
        `"${name}" takes ${withCommas(dummies.length)} dummies. Absorbing it, after a | in the ` +
          "formula, gives the same slopes and is far quicker: about 0.1 s on 30,000 rows.",
      )
    );
}

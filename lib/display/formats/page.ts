import { caveatOf, type Note } from "../../common/note.ts";
import type { Page, View } from "./view.ts";

/** Notes of one kind make one paragraph, which says nothing twice. */
function paragraphs(notes: View["notes"] = [], textOf: (note: Note) => string): string[] {
  const kinds = new Map<string, Set<string>>();
  for (const note of notes) {
    const [kind, text] = typeof note === "string" ? [note, note] : [note.code, textOf(note)];
    if (text !== "") kinds.set(kind, (kinds.get(kind) ?? new Set<string>()).add(text));
  }
  return Array.from(kinds.values(), (texts) => [...texts].join(" "));
}

export function forScreen(view: View): Page {
  return { ...view, notes: paragraphs(view.notes, ({ message }) => message) };
}

/** With every caveat, and no advice about calls. */
export function forPaper(view: View): Page {
  return { ...view, notes: paragraphs(view.notes, caveatOf), advice: undefined };
}

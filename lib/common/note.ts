import { LeaveoutError } from "./leaveout_error.ts";
import { quotedList } from "./phrases.ts";

/** Something that was dropped, assumed or left undefined, and why. */
export interface Note {
  /** A stable name for the kind of note, such as `singletons`. */
  readonly code: string;
  /** What happened, in a sentence or two. */
  readonly message: string;
  /** The message as a paper's reader sees it, where that differs. */
  readonly caveat?: string;
  /** The part of the message that says what to call, which exports leave out. */
  readonly advice?: string;
}

/** A note that ends in advice about calls, which is for the user and not for a paper's reader. */
export function advisedNote(code: string, caveat: string, advice: string): Note {
  return { code, message: `${caveat} ${advice}`.trim(), caveat, advice };
}

/** A note's message without its advice. */
export function caveatOf({ message, caveat = message }: Note): string {
  return caveat;
}

/** A refusal that a result may go on without, and then give as a note. */
export function advisedError(code: string, caveat: string, advice: string): LeaveoutError {
  return Object.assign(new LeaveoutError(code, `${caveat} ${advice}`), { caveat, advice });
}

/** A refusal as a note. One without advice keeps its whole message for every reader. */
export function noteOf({ code, message, caveat = message, advice = "" }: Note): Note {
  return advisedNote(code, caveat, advice);
}

/** A message in pieces: text, and lists of terms to quote, of which at most `most` are named. */
export type Wording = readonly (string | { terms: readonly string[]; most?: number })[];

/** Kept beside the notes, so that they stay plain objects for the user. */
const WORDINGS = new WeakMap<Note, Wording>();

/** A note that names terms, which a table may call otherwise. */
export function termNote(code: string, wording: Wording, advice?: string): Note {
  const message = worded(wording, (term) => term);
  const note = advice === undefined ? { code, message } : advisedNote(code, message, advice);
  WORDINGS.set(note, wording);
  return note;
}

/** A note's caveat, with any terms under their labels. */
export function labelledCaveat(note: Note, label: (term: string) => string): string {
  const wording = WORDINGS.get(note);
  return wording ? worded(wording, label) : caveatOf(note);
}

function worded(wording: Wording, label: (term: string) => string): string {
  return wording
    .map((part) => typeof part === "string" ? part : quotedList(part.terms.map(label), part.most))
    .join("");
}

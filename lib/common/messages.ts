import { quotedList } from "./phrases.ts";

/**
 * The error that leaveout throws for bad input. Its message names the cause and the mend.
 *
 * @example
 * ```ts
 * import { LeaveoutError, lm } from "../../mod.ts";
 *
 * try {
 *   lm({ y: [1, 2, 4], x: [0, 1, 2] }, "y ~ z").fit();
 * } catch (error) {
 *   if (error instanceof LeaveoutError) console.log(error.code); // unknown-column
 * }
 * ```
 */
export class LeaveoutError extends Error {
  /** A stable name for the kind of fault, such as `unknown-column`. */
  readonly code: string;

  /** Makes an error of the given kind. */
  constructor(code: string, message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = "LeaveoutError";
    this.code = code;
  }
}

/** A result, or nothing where it is refused. Any other error is a fault, and is thrown. */
export function ifDefined<T>(compute: () => T): T | undefined {
  try {
    return compute();
  } catch (error) {
    if (!(error instanceof LeaveoutError)) throw error;
  }
}

export function badArgument(message: string): LeaveoutError {
  return new LeaveoutError("bad-argument", message);
}

export function tooLarge(fact: string, mend: string, cause?: unknown): LeaveoutError {
  return new LeaveoutError("too-large", `${fact}. ${mend}`, cause ? { cause } : undefined);
}

/** Adds to the message of any refusal that the work ends in. */
export function reworded<T>(work: () => T, reword: (message: string) => string): T {
  try {
    return work();
  } catch (cause) {
    if (!(cause instanceof LeaveoutError)) throw cause;
    throw new LeaveoutError(cause.code, reword(cause.message), { cause });
  }
}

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

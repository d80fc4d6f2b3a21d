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

/** A refusal, as the note of a result that goes on without. Its mend is its last sentence. */
export function noteOf({ code, message }: Note): Note {
  const end = message.lastIndexOf(". ") + 1;
  return advisedNote(code, message.slice(0, end), message.slice(end + 1));
}

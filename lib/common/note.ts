/** Something that was dropped, assumed or left undefined, and why. */
export interface Note {
  /** A stable name for the kind of note, such as `singletons`. */
  readonly code: string;
  /** What happened, in a sentence or two. */
  readonly message: string;
}

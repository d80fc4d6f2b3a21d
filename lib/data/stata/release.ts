import { LeaveoutError } from "../../common/leaveout_error.ts";

/** The sizes in bytes that differ between releases of the format. */
export interface Release {
  /** From 117 on, each section is wrapped in tags. */
  readonly isTagged: boolean;
  readonly variableCount: number;
  readonly rowCount: number;
  readonly name: number;
  readonly displayFormat: number;
  readonly variableLabel: number;
  /** Of the eight bytes that point to a long string, those that give its variable. */
  readonly pointerVariable: number;
  /** Of the length that comes before each characteristic. */
  readonly characteristicLength: number;
  /** Before 111, a type is a letter. */
  readonly hasTypeLetters?: boolean;
  /** Before 113 there is no ".a" to ".z", and only an integer type's top value is missing. */
  readonly hasOneMissing?: boolean;
}

const OLD = {
  isTagged: false,
  variableCount: 2,
  rowCount: 4,
  name: 33,
  displayFormat: 49,
  variableLabel: 81,
  pointerVariable: 4,
  characteristicLength: 4,
};
const STATA_7 = { ...OLD, displayFormat: 12, hasOneMissing: true };
const UNICODE = {
  isTagged: true,
  variableCount: 2,
  rowCount: 8,
  name: 129,
  displayFormat: 57,
  variableLabel: 321,
  pointerVariable: 2,
  characteristicLength: 4,
};

const RELEASES: ReadonlyMap<number, Release> = new Map<number, Release>([
  [108, { ...STATA_7, hasTypeLetters: true, name: 9, characteristicLength: 2 }],
  [110, { ...STATA_7, hasTypeLetters: true }],
  [111, STATA_7],
  [113, { ...OLD, displayFormat: 12 }],
  [114, OLD],
  [115, OLD],
  [117, { ...OLD, isTagged: true }],
  [118, UNICODE],
  [119, { ...UNICODE, variableCount: 4, pointerVariable: 3 }],
]);

/** The layout of a numbered release, or an error that says which are read. */
export function releaseOf(number: number, isTagged: boolean): Release {
  const release = RELEASES.get(number);
  if (release?.isTagged === isTagged) return release;
  const found = number >= 102 && number <= 199 ? `in Stata's format ${number}` : "not Stata data";
  throw new LeaveoutError(
    "unsupported-format",
    `The file is ${found}. Formats 108 to 119 are read: in Stata, write one with saveold.`,
  );
}

import { FUNCTIONS } from "./expression.ts";

export const PANEL = 'and name the unit and the time with .panel("unit", "time").';
const DERIVE = "Add the values to the data as a column, with derive().";

const ADVICE: readonly (readonly [RegExp, string])[] = [
  [/^(factor|i)$/, "It makes a whole term, so write it outside any other function."],
  [/^sunab$/, "It stands alone among the regressors: y ~ sunab(cohort, year) | unit + year."],
  [/^poly$/, "Write the powers out: x + I(x^2) + I(x^3)."],
  [/^(as\.factor|as\.character|ordered|C)$/, "Write factor(column)."],
  [/^relevel$/, "Write i(column, ref = level)."],
  [/^interaction$/, "Write a:b for regressors, or a^b for an absorbed effect."],
  [/^(as\.numeric|as\.integer|ifelse)$/, "A comparison is already 0 or 1: write I(x > 0)."],
  [/^offset$/, 'Give it to the model: .offset("log(exposure)").'],
  [/^(ln|Log|LOG)$/, "Write log(x)."],
  [/^log1p$/, "Write log(1 + x)."],
  [/^log(2|10)$/, "Divide by the log of the base: I(log(x) / log(10))."],
  [/^(c|cbind|c?sw0?|mvsw)$/, "Fit one model at a time, and put them side by side with compare()."],
  [/^(L|lag|shift)$/, `Write l(x, 1), ${PANEL}`],
  [/^(F|lead)$/, `Write f(x, 1), ${PANEL}`],
  [/^(D|diff)$/, `Write d(x, 1), ${PANEL}`],
  [/^(is\.na|missing|complete\.cases)$/, 'To keep the rows that have x, write .where("x == x").'],
  [/^scale$/, DERIVE],
];

/** What to write in place of a function that R or fixest has and leaveout lacks. */
export function functionAdvice(name: string): string {
  const advice = ADVICE.find(([pattern]) => pattern.test(name))?.[1];
  return advice ??
    `The functions are ${FUNCTIONS.join(", ")}, factor, i, I, l, f, d and sunab. ${DERIVE}`;
}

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

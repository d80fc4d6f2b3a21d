import { LeaveoutError } from "../../common/leaveout_error.ts";

const CONTEXT = 50;

/** An error whose message ends with the text, and a caret under one place in it. */
export function pointedError(
  code: string,
  message: string,
  text: string,
  position: number,
): LeaveoutError {
  const start = Math.max(0, position - CONTEXT);
  const end = position + CONTEXT;
  const before = (start > 0 ? "…" : "") + text.slice(start, position);
  const after = text.slice(position, end) + (end < text.length ? "…" : "");
  const line = (before + after).replace(/\s/g, " ");
  return new LeaveoutError(code, `${message}\n  ${line}\n  ${" ".repeat([...before].length)}^`);
}

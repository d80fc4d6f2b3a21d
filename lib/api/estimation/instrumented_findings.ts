import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Findings, Request } from "./findings.ts";

export function findInstrumented(_request: Request): Findings {
  throw new LeaveoutError("not-supported", "A model with instruments cannot be fitted yet.");
}

import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Findings, Request } from "./findings.ts";

export function findPoisson(_request: Request): Findings {
  throw new LeaveoutError("not-supported", "A Poisson model cannot be fitted yet.");
}

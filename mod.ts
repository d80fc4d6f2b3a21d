export { LeaveoutError } from "./lib/leaveout_error.ts";

// AssemblyScript, compiled into lib/numeric/kernel_binary.ts by `deno task kernels`.
// tools/kernel_marks.ts explains the mark for unrolling, and `registers`.
// Exported functions take positions and steps in doubles; the rest take them in bytes.

export { multiply } from "./multiply.ts";
export { choleskyStrip, solveTriangle } from "./triangles.ts";
export {
  addToColumn,
  addToRow,
  clear,
  columnLengths,
  copy,
  deflate,
  identityMinus,
  mirror,
} from "./elementwise.ts";
export { sparseProductPanel } from "./sparse.ts";
export { reflectBothSides, reflectRows, rotateRows } from "./eigen.ts";
export { laneCombine, laneDots, sparseBack, sparseForward } from "./lanes.ts";

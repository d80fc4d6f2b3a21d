/** Elsewhere "BM" usually means CR2, so the paper's names never appear alone. */
const LABELS = new Map([["CR0", "LZ (CR0)"], ["LZ", "LZ (CR0)"], ["CR3", "BM (CR3)"], [
  "BM",
  "BM (CR3)",
]]);

/** How tables and charts name an estimator. */
export function estimatorLabel(estimator: string): string {
  return LABELS.get(estimator) ?? estimator;
}

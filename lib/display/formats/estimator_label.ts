/** Elsewhere "BM" usually means CR2, so the paper's names never appear alone. */
const LABELS = new Map([["CR0", "LZ (CR0)"], ["LZ", "LZ (CR0)"], ["CR3", "BM (CR3)"], [
  "BM",
  "BM (CR3)",
]]);

/** How tables, charts and notes name an estimator. Without clusters, CR reads HC. */
export function estimatorLabel(estimator: string, clustered: boolean = true): string {
  const label = LABELS.get(estimator) ?? estimator;
  return clustered ? label : label.replace("CR", "HC");
}

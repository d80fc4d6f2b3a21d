/** The one place that names Vega and Vega-Lite. They load on first drawing. */

const importVega = () => import("npm:vega@5.33.1");
const importVegaLite = () => import("npm:vega-lite@5.23.0");

type Vega = Awaited<ReturnType<typeof importVega>>;
type VegaLite = Awaited<ReturnType<typeof importVegaLite>>;

/** A whole Vega-Lite specification. */
export type Spec = Parameters<VegaLite["compile"]>[0];
/** One plot of several layers, which may stand alone or above others. */
export type Panel = Extract<Extract<Spec, { vconcat: unknown }>["vconcat"][number], {
  layer: unknown;
}>;

let libraries: Promise<[Vega, VegaLite]> | undefined;

export function loadVega(): Promise<[Vega, VegaLite]> {
  return libraries ??= importQuietly();
}

/** Vega's URL loader, which we never use, would print a deprecation warning into the notebook. */
async function importQuietly(): Promise<[Vega, VegaLite]> {
  const flags = globalThis.process as { noDeprecation?: boolean };
  const before = flags.noDeprecation;
  if (!before) flags.noDeprecation = true;
  try {
    return await Promise.all([importVega(), importVegaLite()]);
  } finally {
    if (!before) flags.noDeprecation = before;
  }
}

export async function drawSvg(spec: Spec): Promise<string> {
  const [vega, vegaLite] = await loadVega();
  // A copy, since Vega writes to the data that it is given.
  const compiled = vegaLite.compile(structuredClone(spec)).spec;
  const view = new vega.View(vega.parse(compiled), { renderer: "none" });
  try {
    return await view.toSVG();
  } finally {
    view.finalize();
  }
}

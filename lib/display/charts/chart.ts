/** A chart, the style that all charts share, and Vega, which loads on first drawing. */

import { printable } from "../formats/names.ts";
import { defineDisplay } from "../formats/show_as.ts";
import { imageHtml } from "../formats/to_html.ts";
import { type Optional, present } from "../formats/view.ts";

/**
 * A chart. A notebook draws it; elsewhere, take its specification or its SVG.
 *
 * @example
 * ```ts
 * import { Chart, lm } from "../../../mod.ts";
 *
 * const fit = lm({ y: [1, 2, 4, 3, 6], x: [0, 1, 2, 3, 4] }, "y ~ x").fit();
 * const chart = fit.leverageHistogram();
 * const svg = await new Chart({ ...chart.spec, title: "Figure 1" }).toSvg();
 * console.log(svg.startsWith("<svg")); // true
 * ```
 */
export class Chart {
  /** The Vega-Lite 5 specification, with its data inside. */
  readonly spec: Record<string, unknown>;

  /** Makes a chart from a Vega-Lite 5 specification, such as another chart's, edited. */
  constructor(spec: Record<string, unknown>) {
    this.spec = spec;
  }

  /** Draws the chart as an SVG document. */
  toSvg(): Promise<string> {
    return drawSvg(this.spec as unknown as Spec);
  }
}

function chartText({ spec }: Chart): string {
  return `[Chart] ${spec.description ?? ""}`.trimEnd();
}

defineDisplay(Chart.prototype, chartText, async (chart) => {
  const svg = await chart.toSvg();
  return {
    "application/vnd.vegalite.v5+json": chart.spec,
    "image/svg+xml": svg,
    // nbconvert 6.5 strips the marks from an SVG output, but takes Markdown first. HTML would do
    // as well there, but JupyterLab would then choose it over Vega-Lite, and lose the tooltips.
    "text/markdown": imageHtml(svg, chart.spec.description),
    "text/plain": chartText(chart),
  };
});

/** Okabe and Ito's colours, which colour-blind readers can tell apart. */
export const COLOURS = "#0072B2 #D55E00 #009E73 #CC79A7 #E69F00 #56B4E9 #000000".split(" ");
export const WIDTH = 480;

/** Charts are black on their own white background, so a dark theme cannot hide them. */
export const INK = "#222222";

/** Stacks panels into a chart. `remarks` say what was left out, and go under the last panel. */
export function chartOf(
  panels: ChartPanel[],
  description: string,
  remarks: readonly Optional<string>[] = [],
  axes: "shared" | "independent" = "independent",
): Chart {
  const text = { labelColor: INK, titleColor: INK, labelFontSize: 11, titleFontSize: 12 };
  const footnote = present(remarks).map(printable);
  const spec = {
    $schema: "https://vega.github.io/schema/vega-lite/v5.json",
    description: printable(description),
    background: "white",
    ...panels.length === 1 && panels[0].title === undefined
      ? panels[0]
      : { vconcat: panels, spacing: 12, resolve: { scale: { x: axes, y: axes } } },
    ...footnote.length > 0 &&
      { title: { text: footnote, orient: "bottom", fontSize: 11, offset: 10 } },
    config: {
      font: "Helvetica, Arial, sans-serif",
      view: { stroke: null },
      axis: { ...text, grid: false, domainColor: INK, tickColor: INK, titleFontWeight: "normal" },
      legend: { ...text, labelLimit: 320 },
      title: { color: INK, fontSize: 12, fontWeight: "normal", anchor: "start", frame: "group" },
      // The description stands for the marks, whose own labels would double the SVG's size.
      mark: { aria: false },
    },
  } satisfies Spec;
  return new Chart(spec);
}

const importVega = () => Promise.all([import("npm:vega@5.33.1"), import("npm:vega-lite@5.23.0")]);

type Libraries = Awaited<ReturnType<typeof importVega>>;
/** A whole Vega-Lite specification. */
type Spec = Parameters<Libraries[1]["compile"]>[0];
type Stacked = Extract<Spec, { vconcat: unknown }>["vconcat"][number];
/** One plot of several layers, which may stand alone or above others. */
export type ChartPanel = Extract<Stacked, { layer: unknown }>;
export type Layer = Extract<ChartPanel["layer"][number], { mark: unknown }>;
export type Mark = Layer["mark"];

let libraries: Promise<Libraries> | undefined;

export function loadVega(): Promise<Libraries> {
  return libraries ??= importQuietly();
}

/** Vega's URL loader, which we never use, would print a deprecation warning into the notebook. */
async function importQuietly(): Promise<Libraries> {
  const flags = globalThis.process as { noDeprecation?: boolean };
  const before = flags.noDeprecation;
  if (!before) flags.noDeprecation = true;
  try {
    return await importVega();
  } finally {
    if (!before) flags.noDeprecation = before;
  }
}

async function drawSvg(spec: Spec): Promise<string> {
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

import { defineDisplay } from "../formats/define_hidden.ts";
import { imageHtml } from "../formats/markup.ts";
import { drawSvg, type Spec } from "./vega.ts";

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

function inWords({ spec }: Chart): string {
  return `[Chart] ${spec.description ?? ""}`.trimEnd();
}

defineDisplay(Chart.prototype, inWords, async (chart) => {
  const svg = await chart.toSvg();
  return {
    "application/vnd.vegalite.v5+json": chart.spec,
    "image/svg+xml": svg,
    // nbconvert 6.5 strips the marks from an SVG output, but takes Markdown first. HTML would do
    // as well there, but JupyterLab would then choose it over Vega-Lite, and lose the tooltips.
    "text/markdown": imageHtml(svg, chart.spec.description),
    "text/plain": inWords(chart),
  };
});

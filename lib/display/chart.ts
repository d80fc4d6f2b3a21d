import { defineDisplay } from "./define_hidden.ts";
import { drawSvg, type Spec } from "./vega.ts";

/**
 * A chart. A notebook draws it; elsewhere, take its specification or its SVG.
 *
 * @example
 * ```ts
 * import { Chart, lm } from "../../mod.ts";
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

/** Where the SVG is set inline, MathJax would take `$…$` in a label, but not across elements. */
function hiddenFromMathJax(svg: string): string {
  return svg.replace(/>[^<>]+</g, (text) => text.replace(/[$\\]/g, "<tspan>$&</tspan>"));
}

defineDisplay(Chart.prototype, inWords, async (chart) => ({
  "application/vnd.vegalite.v5+json": chart.spec,
  "image/svg+xml": hiddenFromMathJax(await chart.toSvg()),
  "text/plain": inWords(chart),
}));

/** The tables and figures of a paper, on designs that are awkward to show. */
import { compare, lm, type Model, poisson } from "../../mod.ts";

const noise = (row: number, salt: number): number => Math.sin(salt * (row + 1) ** 2);

/** Forty units for thirteen periods. The odd units are treated from period 0. */
export const panel = Array.from({ length: 520 }, (_, row) => {
  const unit = row % 40, rel = Math.floor(row / 40) - 6, treated = unit % 2;
  const [x, w, v] = [2, 3, 5].map((salt) => noise(row, salt));
  const y = 3 + noise(row, 1) + 0.5 * x + (rel >= 0 ? treated : 0);
  const region = ["North", "South", "East", "West"][Math.floor(unit / 10)];
  return { unit, rel, treated, region, x, w, v, y };
});

type PanelRow = typeof panel[number];

/** The event study, with some columns changed. */
export function eventStudy(change: (row: PanelRow) => object = () => ({}), ref = "-1"): Model {
  const rows = panel.map((row) => ({ ...row, ...change(row) }));
  return lm(rows, `y ~ i(rel, treated, ref = ${ref}) | unit + rel`).cluster("unit").vcov("CR3");
}

export const staggered = lm(
  panel.map((row) => ({ ...row, year: 2000 + row.rel, start: row.treated ? 2000 : Infinity })),
  "y ~ sunab(start, year) | unit + year",
).cluster("unit");

const base = lm(panel, "y ~ x").cluster("unit");

const LONG =
  "Household income per equivalent adult, after taxes and transfers, in constant dollars";

export const threeMethods = [
  base,
  lm(panel, "y ~ 1").iv("x ~ I(x + 2 * w)").cluster("unit"),
  poisson(panel, "y ~ x").cluster("unit"),
].map((model) => model.absorb("unit"));

export const paperSpecimens = {
  methods: () => compare(threeMethods),
  instruments: () => threeMethods[1].x("v"),
  counts: () => threeMethods[2].x("w").fit().glance(),
  twoWays: () => base.x("w").cluster("unit", "rel"),
  longNames: () =>
    lm(panel.map((row) => ({ ...row, [LONG]: row.w * 1e-9 })))
      .y("y").x(LONG, `\`${LONG}\`:region`).cluster("unit"),
  sixModels: () =>
    compare(Array(6).fill(base.x("w")), { beneath: "interval", stars: true, rename: { w: LONG } }),
  combination: () => base.x("w").fit().combine("x / (1 - w)"),
  twoStudies: () => compare({ "Two-way": eventStudy(), "Sun and Abraham": staggered }).coefPlot(),
  binscatter: () => base.controls("w").fit().binscatter("x"),
  paperTable: () =>
    compare([
      base.absorb("rel"),
      base.absorb("rel").controls("w"),
      base.absorb("region^rel").controls("w", "v", "I(v^2)"),
    ], {
      se: "CR2",
      beneath: "interval",
      stars: true,
      decimals: 3,
      rename: { rel: "Period", "region^rel": "Region × period", x: "Price" },
      statistics: ["outcomeMean", "adjustedR2"],
      rows: { Sample: ["All", "All", "All"] },
    }),
  pValues: () => compare([base, base.x("w")], { se: ["CR1", "BM"], beneath: "p", stars: true }),
  hugeInterval: () =>
    eventStudy(({ rel, y, unit }) => ({ y: rel === 6 ? y + 60 * Math.cos(unit ** 2) : y })).fit()
      .coefPlot("CR1", "BM"),
  missingInterval: () =>
    eventStudy(({ rel, unit, treated }) => ({ treated: rel === -6 && unit > 1 ? 0 : treated }))
      .fit().coefPlot(),
  unorderedLevels: () => base.x('i(region, ref = "South")').vcov("CR2").fit().coefPlot(),
  tinyScale: () => eventStudy(({ y }) => ({ y: y / 1e5 })).fit().coefPlot(),
};

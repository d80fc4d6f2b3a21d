/** One of every kind of output. Tests, the browser check and the LaTeX check all go through them. */
import { Chart, compare, type Exportable, lm, manyControlsDesign } from "../../mod.ts";
import { Model, readData, simulate, Table } from "../../mod.ts";
import { paperSpecimens } from "./paper_specimens.ts";

export const guns = await readData(new URL("../../notebooks/data/guns.csv", import.meta.url));
const states = lm(guns).cluster("state").y("log(violent)");
export const pooled = states.x("law", "log(income)", "prisoners");
export const twoWay = pooled.absorb("state", "year");

/** Names that some format would take for markup. */
export const MARKUP = {
  html: "<marquee>a</marquee>&amp;",
  script: '"><img src=x onerror=1>',
  math: "$x^2$ \\(y\\) $$z$$",
  latex: "_z%z&z#z$z^z~z\\z{z}z<z>z|z",
  markdown: "[*a*](b) |'c'-- é β",
  key: "__proto__",
};

/** Numbers with no pattern that a regression would find, the same on every run. */
function scatter(length: number, salt: number): number[] {
  return Array.from({ length }, (_, row) => ((row + salt) ** 3 * 7919 + salt) % 1009 / 1009 - 0.5);
}

const names = Object.values(MARKUP);
const markedUp = new Table(Object.fromEntries([
  [MARKUP.math, scatter(216, 1)],
  [MARKUP.key, scatter(216, 2)],
  [MARKUP.latex, scatter(216, 3)],
  ["g", Array.from({ length: 216 }, (_, row) => names[row % names.length])],
  ["f", scatter(216, 4).map((value) => names[Math.floor((value + 0.5) * names.length)])],
]));
const markedUpModel = lm(markedUp).y(`\`${MARKUP.math}\``).cluster("g").vcov("CR2")
  .x(MARKUP.key, `\`${MARKUP.latex}\``, "f");
const markedUpComparison = () =>
  compare(Object.fromEntries(names.slice(2).map((name) => [name, markedUpModel])), {
    keep: [MARKUP.key, /z/],
    title: MARKUP.latex,
  });

const adopters = new Set(
  guns.filter((row) => row.year === 1991 && row.law === "yes").column("state"),
);
export const events = lm(guns.derive("treated", (row) => adopters.has(row.state) ? 1 : 0))
  .y("log(violent)").absorb("state", "year").cluster("state").where((row) => row.year >= 1982);
const eventStudy = events.x("i(year, ref = 1988):treated");

const scales = guns.derive({
  cents: (row) => row.income * row.population * 1e8,
  tiny: (row) => row.density * 1e-12,
  thousandths: (row) => row.male / 1e6,
});
export const oneTreated = lm(guns.derive("ohio", (row) => row.state === "Ohio" && row.year > 1990))
  .formula("log(violent) ~ ohio + prisoners | state + year").cluster("state");
const comparison = () =>
  compare({ Pooled: pooled, State: pooled.absorb("state"), "Two-way": twoWay }, { stars: true });
const LAW = "law::yes";

export const specimens = {
  ...paperSpecimens,
  model: () => twoWay,
  table: () => guns,
  summary: () => guns.summary(),
  balance: () => guns.summary("violent", "income", "density", { by: "law" }),
  spareInstruments: () => twoWay.iv("murder ~ robbery + male").fit().overidentification(),
  andersonRubin: () => twoWay.iv("murder ~ male").fit().andersonRubin(),
  unfinished: () => lm(guns).cluster("state").absorb("state"),
  namedEstimator: () => oneTreated.vcov("jackknife"),
  negativeVariance: () => pooled.vcov("LCOC").fit(),
  undefinedVariance: () => oneTreated.fit(),
  scales: () =>
    lm(scales, "violent ~ cents + tiny + thousandths + income").vcov("HC2").fit().tidy(),
  long: () => lm(guns, "log(violent) ~ state").fit().tidy("HC1"),
  glance: () => pooled.fit().glance(),
  test: () => twoWay.fit().test(`${LAW} = 0`),
  plainJointTest: () => twoWay.fit().test(LAW, "prisoners"),
  jointTest: () => twoWay.vcov("CR2").fit().test(`${LAW} = 0`, "prisoners = 0"),
  bootstrap: () => twoWay.fit().bootstrap(LAW, { reps: 999, seed: 1 }),
  influence: () => twoWay.fit().influence(LAW),
  bias: () => twoWay.fit().bias(LAW, { errors: { ar1: 0.8, along: "year" } }),
  simulation: () => simulate(manyControlsDesign(), { reps: 250, seed: 1 }),
  components: () => twoWay.varianceComponents("state", "year"),
  comparison,
  severalErrors: () =>
    compare([pooled, twoWay, twoWay.y("log(murder)").weights("population")], {
      se: ["LCOC", "LZ", "BM"],
      stars: true,
      keep: ["law", "prisoners"],
      rename: { [LAW]: "Shall-issue law", state: "State", year: "Year" },
      title: "Shall-issue laws and crime",
    }),
  histogram: () => twoWay.fit().leverageHistogram(),
  equalLeverage: () => lm({ y: scatter(20, 1) }, "y ~ 1").fit().leverageHistogram(),
  histograms: () => compare({ Pooled: pooled, "Two-way": twoWay }).leverageHistogram(),
  estimatorsPlot: () => twoWay.fit().coefPlot("LZ", "LCOC", "BM"),
  modelsPlot: () => comparison().coefPlot(),
  eventStudy: () => eventStudy.fit().coefPlot(),
  eventStudyAndTerms: () => eventStudy.x("log(income)").fit().coefPlot("LZ", "BM"),
  influencePlot: () => twoWay.fit().influencePlot(LAW),
  markedUpTable: () => markedUp,
  markedUpUnfinished: () => lm(markedUp).absorb(`\`${MARKUP.latex}\``),
  markedUpFit: () => markedUpModel.fit().tidy(),
  markedUpInfluence: () => markedUpModel.fit().influence(MARKUP.key),
  markedUpComparison,
  markedUpPlot: () => markedUpComparison().coefPlot(),
  markedUpHistograms: () => markedUpComparison().leverageHistogram(),
  markedUpInfluencePlot: () => markedUpModel.fit().influencePlot(markedUpModel.fit().terms[2]),
};

export async function allSpecimens(): Promise<[string, object][]> {
  const made: [string, object][] = [];
  for (const [name, make] of Object.entries(specimens)) made.push([name, await make()]);
  return made;
}

export async function exportableSpecimens(): Promise<[string, Exportable][]> {
  return (await allSpecimens()).filter((pair): pair is [string, Exportable] =>
    "toLatex" in pair[1] && !(pair[1] instanceof Model)
  );
}

export async function chartSpecimens(): Promise<[string, Chart][]> {
  return (await allSpecimens()).filter((pair): pair is [string, Chart] => pair[1] instanceof Chart);
}

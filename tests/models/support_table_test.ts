import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { compare, LeaveoutError, lm, logit, poisson, scanData, writeData } from "../../mod.ts";
import { panel } from "../support/panels.ts";

const records = panel(5, { rows: 160, clusters: 16 }).map((row) => ({
  ...row,
  x: row.c + row.a / 2,
  count: Math.round(row.b * 3),
}));
const page = await Deno.readTextFile(new URL("../../docs/models.md", import.meta.url));
const [header, , defaults, ...rows] = page.split("\n## ")[1].split("\n").filter((line) =>
  line.startsWith("|")
)
  .map((line) => line.split("|").slice(1, -1).map((cell) => cell.trim()));

async function inEngine(use) {
  const folder = await Deno.makeTempDir();
  try {
    await writeData(`${folder}/panel.parquet`, records);
    await use(lm(await scanData(`${folder}/panel.parquet`), "y ~ x + b | g"));
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

const MODELS = {
  "least squares": (use) => use(lm(records, "y ~ x + b | g")),
  "two-way clusters": (use) => use(lm(records, "y ~ x + b | g")),
  "instruments": (use) => use(lm(records, "y ~ b | g | x ~ c + a")),
  "jackknife IV": (use) => use(lm(records, "y ~ b | g | x ~ c + a").jackknifeIv()),
  "Poisson, logit": async (use) => {
    await use(poisson(records, "count ~ x + a | g"));
    await use(logit(records, "I(count > 2) ~ x + a"));
  },
  "in an engine": inEngine,
};
const ARGUMENTS = {
  predict: [records],
  bootstrap: ["x", { reps: 99 }],
  simulate: ["x", { reps: 9 }],
  ...Object.fromEntries(
    ["test", "combine", "influence", "influencePlot", "bias", "binscatter"].map((
      name,
    ) => [name, ["x"]]),
  ),
};
const KERNELS = { NW: {}, DK: {}, Conley: { km: 10, latitude: "a", longitude: "c" } };
const isEstimator = (name) => /^[A-Z]|^(calibrated|jackknife|iid)$/.test(name);

describe("the manual's table of what each model has", () => {
  header.slice(1).forEach((kind, column) =>
    it(`is true of ${kind}`, () =>
      MODELS[kind](async (unclustered) => {
        const isTwoWay = kind === "two-way clusters",
          model = unclustered.cluster("g", isTwoWay ? "t" : undefined);
        const inOrder = (isTwoWay ? model : unclustered).panel("id");
        const fit = await model.collect();
        assert.equal(fit.glance().estimator, defaults[column + 1]);
        assert.match(String(compare([fit])), /\nx /);
        for (const cells of rows) {
          for (const [, name] of cells[0].matchAll(/`(.+?)`/g)) {
            const call = async () =>
              name in KERNELS
                ? (await inOrder.vcov(name, KERNELS[name]).collect()).se().x
                : isEstimator(name)
                ? fit.vcov(name).get(0, 0)
                : name === "varianceComponents"
                ? await model.absorb("t")[name]("g", "t")
                : await fit[name](...ARGUMENTS[name] ?? []);
            if (cells[column + 1] !== "no") assert.ok(await call(), name);
            else {await assert.rejects(
                call,
                (error) => error instanceof LeaveoutError && error.code.startsWith("needs-"),
                name,
              );}
          }
        }
      }))
  );

  it("lists every estimator", () => {
    const listed = rows.flatMap(([names]) =>
      [...names.matchAll(/`(.+?)`/g)].map(([, name]) => name)
    ).filter(isEstimator);
    assert.throws(() => lm(records).vcov("?"), ({ message }) => {
      assert.deepEqual(
        /estimators are (.*), and LZ/.exec(message)[1].split(", ").sort(),
        listed.sort(),
      );
      return true;
    });
  });
});

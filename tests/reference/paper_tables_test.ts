import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { baseline, inSample, timeVarying, timeVaryingAsPrinted } from "../support/crime_panel.ts";
import printed from "../../notebooks/data/printed.json" with { type: "json" };
import { lm } from "../../mod.ts";
import { crimeData, dataset, needingCrimeData } from "../support/datasets.ts";

function assertPrinted(fit, term, row) {
  for (const column of ["estimate", "LZ", "LCOC", "BM"].filter((column) => column in row)) {
    const value = column === "estimate" ? fit.coef[term] : fit.se(column)[term];
    assert.ok(Math.abs(value - row[column]) <= 1e-4, `${column}: ${value}, printed ${row[column]}`);
  }
}

describe("the paper's Angrist-Lavy table", () => {
  for (const row of printed.awards) {
    it(`${row.sample}, ${row.label}`, async () => {
      const model = lm(await dataset("awards.csv"), row.formula).cluster("school_id");
      assertPrinted(
        model.where(({ sex }) => row.sex === null || sex === row.sex).fit(),
        "treated",
        row,
      );
    });
  }
});

describe("the paper's Donohue-Levitt table", () => {
  for (const row of printed.crime) {
    it(...needingCrimeData(`${row.crime}, ${row.specification}`), () => {
      const isBaseline = row.specification === "baseline";
      const fit = (isBaseline ? baseline : timeVaryingAsPrinted)(
        crimeData.filter(inSample),
        row.crime,
      ).fit();
      assert.equal(fit.glance().parameters, isBaseline ? 21 : 109);
      assertPrinted(fit, fit.terms[0], row);
    });
  }

  it(...needingCrimeData("differs from the fixed-effects model with time-varying controls"), () => {
    for (
      const [crime, estimate] of Object.entries({ viol: -0.1580, prop: -0.1141, murd: -0.2645 })
    ) {
      assertPrinted(timeVarying(crimeData.filter(inSample), crime).fit(), `efa${crime}`, {
        estimate,
      });
    }
  });

  it(...needingCrimeData("has baseline LCOC errors that are not noisy"), () => {
    for (const crime of ["viol", "prop", "murd"]) {
      const { notes } = baseline(crimeData.filter(inSample), crime).fit();
      assert.deepEqual(notes, []);
    }
  });
});

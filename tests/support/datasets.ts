import { findAbortionData } from "../../notebooks/abortion_data.ts";
import { readData } from "../../mod.ts";

export const dataset = (name) => readData(new URL(`../../notebooks/data/${name}`, import.meta.url));

const crimePath = await findAbortionData();

/** The Donohue-Levitt data cannot be shipped, so it may be absent. */
export const crimeData = crimePath && await readData(crimePath);

/** Names and options for a test that needs it. */
export const needingCrimeData = (name) =>
  crimeData
    ? [name, {}]
    : [`${name} (skipped: abortion.dat is not in LEAVEOUT_DATA or the cache)`, { skip: true }];

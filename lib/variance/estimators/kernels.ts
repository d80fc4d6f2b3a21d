/**
 * Errors that are correlated across time or space: Newey and West (1987), Driscoll and Kraay (1998)
 * and Conley (1999). Each variance is Σ weight × s_i s_j over pairs of rows, where s_i = z_i û_i.
 */

import KDBush from "npm:kdbush@4.1.0";
import { crossProduct } from "../../numeric/columns.ts";
import { type Columns, sum } from "../../numeric/vectors.ts";
import { sharedColumns, withWorkspace } from "../../numeric/workspace.ts";
import type { Kernel, KernelName } from "../clusters/linearized_fit.ts";
import { residualScore } from "../clusters/scores.ts";
import type { Definition } from "./definition.ts";

type Pairs = Omit<Kernel, "factor" | "freedom">;

export function kernelEstimator(name: KernelName): Definition {
  return {
    variance(rows) {
      const { design } = rows, kernel = design.fit.kernel!(name);
      const [own, near] = siteSums(kernel, rows.byCluster!(residualScore));
      const half = withWorkspace(() => design.matrix(crossProduct(own, near).entries));
      return half.add(half.transpose()).mul(kernel.factor);
    },
    freedom: (design) => design.each(() => design.fit.kernel!(name).freedom),
    restsOn: residualScore,
  };
}

/** Each column's sum at each site, and the weighted sum over the later sites and half of its own. */
function siteSums({ sites, count, later, weight }: Pairs, columns: Columns): [Columns, Columns] {
  const [own, near] = [0, 1].map(() => sharedColumns(columns.length, count));
  columns.forEach((column, j) => sites.forEach((site, row) => own[j][site] += column[row]));
  const weights = new Float64Array(count);
  for (let a = 0; a < count; a++) {
    const others = later(a);
    for (let i = 0; i < others.length; i++) weights[i] = weight(a, others[i]);
    for (let j = 0; j < own.length; j++) {
      const sums = own[j];
      let total = sums[a] / 2;
      for (let i = 0; i < others.length; i++) total += weights[i] * sums[others[i]];
      near[j][a] = total;
    }
  }
  return [own, near];
}

/** So many rows, evenly spread over the sites, show how much weight a row has with all the others. */
const MOST_SAMPLED = 2000;

/** About how many separate groups of equal size would give the pairs of rows as much weight. */
export function effectiveGroups({ sites, count, later, weight }: Pairs): number {
  const sizes = new Float64Array(count), step = Math.ceil(sites.length / MOST_SAMPLED);
  for (const site of sites) sizes[site]++;
  const totals = Array.from(
    sites.toSorted().filter((_, i) => i % step === step >> 1),
    (a) => later(a).reduce((total, b) => total + 2 * weight(a, b) * sizes[b], sizes[a]),
  );
  return sites.length / (sum(totals) / totals.length);
}

/** Rows that agree in both numbers share a site. The sites ascend by the first and then the second. */
function sitesOf(
  first: Float64Array,
  second: Float64Array,
): Pick<Kernel, "sites" | "count"> & { numbers: Columns } {
  const compare = (a: number, b: number): number => first[a] - first[b] || second[a] - second[b];
  const sites = new Int32Array(first.length), leaders: number[] = [];
  for (const row of Array.from(first, (_, row) => row).sort(compare)) {
    if (leaders.length === 0 || compare(leaders.at(-1)!, row) !== 0) leaders.push(row);
    sites[row] = leaders.length - 1;
  }
  const numbers = [first, second].map((all) => Float64Array.from(leaders, (row) => all[row]));
  return { sites, count: leaders.length, numbers };
}

/** Bartlett's weights, for the pairs of rows that are in one series. */
export function pairsInTime(series: Float64Array, periods: Float64Array, lags: number): Pairs {
  const { sites, count, numbers: [unit, period] } = sitesOf(series, periods);
  return {
    sites,
    count,
    later(a) {
      const found = [];
      for (let b = a + 1; unit[b] === unit[a] && period[b] - period[a] <= lags; b++) found.push(b);
      return found;
    },
    weight: (a, b) => 1 - (period[b] - period[a]) / (lags + 1),
  };
}

const EARTH_RADIUS_KM = 6371, DEGREE = Math.PI / 180;
/** Places that are just the distance apart are within it, however they round. */
const SLACK = 1 + 1e-9;

/** A weight of 1 for the pairs of rows within a distance on the sphere. Coordinates are degrees. */
export function pairsInSpace(latitudes: Float64Array, longitudes: Float64Array, km: number): Pairs {
  const { sites, count, numbers: [lat, lon] } = sitesOf(
    latitudes.map((degrees) => degrees * DEGREE),
    longitudes.map((degrees) => (degrees + 360) % 360 * DEGREE),
  );
  const index = new KDBush(count);
  lat.forEach((_, a) => index.add(lon[a], lat[a]));
  index.finish();

  const { asin, sin, cos, abs, PI } = Math, angle = SLACK * km / EARTH_RADIUS_KM;
  const chord = angle < PI ? 2 * sin(angle / 2) : Infinity;
  const x = lat.map((north, a) => cos(north) * cos(lon[a]));
  const y = lat.map((north, a) => cos(north) * sin(lon[a])), z = lat.map(sin);
  return {
    sites,
    count,
    // No later site is further south, so only the northern half of the circle's box is searched.
    later(a) {
      const between = (west: number, east: number): number[] =>
        index.range(west, lat[a], east, lat[a] + angle);
      if (abs(lat[a]) + angle >= PI / 2) return between(0, 2 * PI);
      const width = asin(Math.min(1, sin(angle) / cos(lat[a])));
      const west = lon[a] - width, east = lon[a] + width, found = between(west, east);
      if (west <= 0) return found.concat(between(west + 2 * PI, 2 * PI));
      return east >= 2 * PI ? found.concat(between(0, east - 2 * PI)) : found;
    },
    weight(a, b) {
      const dx = x[a] - x[b], dy = y[a] - y[b], dz = z[a] - z[b];
      return b > a && dx * dx + dy * dy + dz * dz <= chord * chord ? 1 : 0;
    },
  };
}

/** Seeded data with the structure of real studies. Tests may import these too. */

import { Random } from "../../lib/numeric/random.ts";
import { column, type Columns } from "./columns.ts";

const below = (random: Random, count: number): number => Math.floor(count * random.uniform());
const normals = (random: Random, count: number, sd = 1): Float64Array =>
  column(count, () => sd * random.normal());

/** Draws one of `from` up to `to`, with chances in proportion to their sizes. */
function bySize(random: Random, sizes: Float64Array): (from?: number, to?: number) => number {
  const edges = new Float64Array(sizes.length + 1);
  sizes.forEach((size, i) => edges[i + 1] = edges[i] + size);
  return (from: number = 0, to: number = sizes.length) => {
    const target = edges[from] + random.uniform() * (edges[to] - edges[from]);
    while (to - from > 1) {
      const middle = (from + to) >> 1;
      if (edges[middle] <= target) from = middle;
      else to = middle;
    }
    return from;
  };
}

/** 300,000 cases go at random to 8 judges of unequal severity, over 77 months. */
export function judges(): Columns {
  const random = new Random(1), cases = 3e5, columns: Columns = {};
  for (let j = 1; j <= 10; j++) columns[`c${j}`] = column(cases, () => +(random.uniform() < 0.3));
  const judge = column(cases, () => 1 + below(random, 8));
  const month = column(cases, () => 1 + below(random, 77));
  const unseen = normals(random, cases);
  const jail = column(cases, (i) => +(0.03 * judge[i] + 0.2 * columns.c1[i] + unseen[i] > 0.4));
  const guilt = column(cases, (i) => +(0.3 * (jail[i] - unseen[i]) + random.normal() > 0));
  return { ...columns, judge, month, jail, guilt };
}

/** 3,000 counties over 25 years. Their 50 unequal states adopt a law in 15 cohorts, or never. */
export function rollout(): Columns {
  const random = new Random(1), counties = 3000, states = 50, years = 25, rows = counties * years;
  const drawState = bySize(random, column(states, () => 0.2 - Math.log(random.uniform())));
  const stateOf = column(counties, () => drawState());
  const shocks = normals(random, states * years);
  const county = column(rows, (i) => Math.floor(i / years));
  const year = column(rows, (i) => 1990 + i % years);
  const state = county.map((id) => stateOf[id]);
  const cohort = state.map((id) => id % 20 < 15 ? 1995 + id % 20 : 9999);
  const y = column(
    rows,
    (i) => 0.2 * +(year[i] >= cohort[i]) + shocks[state[i] * years + i % years] + random.normal(),
  );
  return { county, year, state, cohort, y };
}

/** 10,000 firms, each listed for a spell within 480 months. Each variable has a common factor. */
export function returns(): Columns {
  const random = new Random(1), firms = 1e4, months = 480;
  const firm: number[] = [], month: number[] = [];
  for (let id = 0; id < firms; id++) {
    const spell = Math.min(months, 12 + Math.floor(-90 * Math.log(random.uniform())));
    const listed = below(random, months - spell + 1);
    for (let age = 0; age < spell; age++) {
      firm.push(id);
      month.push(listed + age);
    }
  }
  const columns: Columns = { firm: Float64Array.from(firm), month: Float64Array.from(month) };
  for (const name of ["x1", "x2", "x3", "y"]) {
    const loading = normals(random, firms), factor = normals(random, months);
    columns[name] = column(
      firm.length,
      (i) => loading[firm[i]] * factor[month[i]] + random.normal(),
    );
  }
  return columns;
}

/** Trade among 15 countries in 20 products over 10 years, with nine flows in ten recorded. */
export function gravity(): Columns {
  const random = new Random(1), countries = 15, products = 20, years = 10;
  const east = normals(random, countries, 700), north = normals(random, countries, 700);
  const flows: Record<string, number>[] = [];
  for (let market = 0; market < products * years; market++) {
    const supply = normals(random, countries, 1.5), demand = normals(random, countries, 1.2);
    const Product = market % products, Year = 2007 + Math.floor(market / products);
    for (let Origin = 0; Origin < countries; Origin++) {
      for (let Destination = 0; Destination < countries; Destination++) {
        if (Origin === Destination || random.uniform() > 0.91) continue;
        const km = Math.hypot(east[Origin] - east[Destination], north[Origin] - north[Destination]);
        const logMean = 26 + supply[Origin] + demand[Destination] - 1.5 * Math.log(km);
        const Euros = Math.ceil(Math.exp(logMean + 1.5 * random.normal()));
        flows.push({ Origin, Destination, Product, Year, dist_km: km, Euros });
      }
    }
  }
  return Object.fromEntries(
    Object.keys(flows[0]).map((name) => [name, column(flows.length, (i) => flows[i][name])]),
  );
}

export interface CareerOptions {
  readonly workers?: number;
  readonly firms?: number;
  readonly years?: number;
  readonly towns?: number;
  /** The chance that a worker draws a firm again in a year. */
  readonly mobility?: number;
  readonly seed?: number;
}

export interface Careers {
  /** `worker`, `firm`, `year`, `tenure`, `union` and `wage`, a year at a time. */
  readonly columns: Columns;
  /** The true effects, indexed by `worker` and by `firm`. Some small firms have no rows. */
  readonly workerEffects: Float64Array;
  readonly firmEffects: Float64Array;
}

/**
 * Workers move among firms of skewed sizes, and 19 moves in 20 stay in a town, so the graph is
 * weakly connected. The wage is both effects, 0.01 × tenure, and independent noise of sd 0.2.
 */
export function careers(options: CareerOptions = {}): Careers {
  const { workers = 2e5, firms = 3e4, years = 5, mobility = 0.15, seed = 1 } = options;
  const { towns = Math.ceil(firms / 100) } = options;
  const random = new Random(seed), firmsPerTown = Math.ceil(firms / towns);
  const drawFirm = bySize(random, normals(random, firms, 1.5).map(Math.exp));
  const nextFirm = (last: number): number => {
    if (random.uniform() > 0.95) return drawFirm();
    const first = last - last % firmsPerTown;
    return drawFirm(first, Math.min(firms, first + firmsPerTown));
  };
  const workerEffects = normals(random, workers, 0.4), firmEffects = normals(random, firms, 0.15);
  const unionizedIn = column(firms, () => 1 + below(random, 3 * years));

  const rows = workers * years, firm = new Float64Array(rows), tenure = new Float64Array(rows);
  for (let i = 0; i < workers; i++) {
    firm[i] = drawFirm();
    tenure[i] = 1 + below(random, 9);
  }
  for (let i = workers; i < rows; i++) {
    const moves = random.uniform() < mobility;
    firm[i] = moves ? nextFirm(firm[i - workers]) : firm[i - workers];
    tenure[i] = moves ? 0 : tenure[i - workers] + 1;
  }
  const worker = column(rows, (i) => i % workers);
  const year = column(rows, (i) => 1 + Math.floor(i / workers));
  const union = column(rows, (i) => +(year[i] >= unionizedIn[firm[i]]));
  const wage = column(
    rows,
    (i) =>
      workerEffects[worker[i]] + firmEffects[firm[i]] + 0.01 * tenure[i] + 0.2 * random.normal(),
  );
  return { columns: { worker, firm, year, tenure, union, wage }, workerEffects, firmEffects };
}

/** The counts of Kline, Saggio and Sølvsten's test panel: two years, 5,300 firms, 8,200 movers. */
export const veneto = (): Columns =>
  careers({ workers: 35_807, firms: 7400, years: 2, mobility: 0.25 }).columns;

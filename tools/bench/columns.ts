import { Random } from "../../lib/numeric/random.ts";

export type Columns = Record<string, Float64Array>;

/** Standard normal regressors, with each row's cluster `g` and crossed level `t` drawn uniformly. */
export interface Shape {
  readonly rows: number;
  readonly clusters: number;
  readonly regressors: number;
  readonly levels: number;
  /** An instrument for x1, or a Poisson outcome. */
  readonly extra?: "z" | "count";
}

export const column = (length: number, cell: (row: number) => number): Float64Array =>
  new Float64Array(length).map((_, row) => cell(row));

export function columnsOf({ rows, clusters, regressors, levels, extra }: Shape): Columns {
  const random = new Random(1), columns: Columns = {};
  const draw = (one: (row: number) => number): Float64Array => column(rows, one);
  /** The arrivals at rate 1 within a time. */
  const count = (time: number): number => {
    let arrivals = 0;
    while ((time += Math.log(random.uniform())) > 0) arrivals++;
    return arrivals;
  };
  for (let j = 1; j <= regressors; j++) columns[`x${j}`] = random.normals(new Float64Array(rows));
  const { x1 } = columns;
  columns.g = draw(() => Math.floor(clusters * random.uniform()));
  columns.t = draw(() => Math.floor(levels * random.uniform()));
  columns.y = draw((row) => x1[row] + random.normal());
  if (extra === "z") columns.z = draw((row) => x1[row] + random.normal());
  if (extra === "count") columns.count = draw((row) => count(Math.exp(0.5 + x1[row] / 2)));
  return columns;
}

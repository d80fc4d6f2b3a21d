import { Random } from "../../lib/numeric/random.ts";

/** Firms in states, plants in firms, and years. Unless flawless, some values are of no use. */
export function drawPanel({ rows, firms = 10, years = 4, seed, flawless = false }) {
  const random = new Random(seed + 1), below = (count) => Math.floor(random.uniform() * count);
  const column = (draw) => Array.from({ length: rows }, (_, i) => draw(i));
  const spoilt = (values, flaw) => values.map((value) => flawless || below(40) > 0 ? value : flaw);
  const firm = column(() => below(firms)), [x, z] = [0, 1].map(() => column(() => random.normal()));
  return {
    firm,
    plant: column((i) => 3 * firm[i] + below(3)),
    state: column((i) => `S${firm[i] % 6}`),
    year: column(() => 2000 + below(years)),
    kind: spoilt(column(() => "abc"[below(3)]), null),
    policy: column((i) => firm[i] % 6 / 7),
    x: spoilt(x, NaN),
    z: spoilt(z, Infinity),
    w: spoilt(column(() => 0.5 + 3 * random.uniform()), 0),
    y: column((i) => 2 + x[i] - z[i] / 2 + Math.sin(firm[i]) + random.normal()),
  };
}

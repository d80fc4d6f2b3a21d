/** Seeded, unbalanced data with every kind of effect. */

export function seeded(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1) || 1;
  const uniform = () => {
    state ^= state << 13, state ^= state >>> 17, state ^= state << 5;
    return ((state >>> 0) + 0.5) / 2 ** 32;
  };
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  return { uniform, normal, below: (count) => Math.floor(uniform() * count) };
}

/** `unit` and `shift` are nested in `g` and cross each other. `t` and `s` cross everything. */
export function panel(seed, { rows = 90, clusters = 8, periods = 4, sorts = 3, units = 2 } = {}) {
  const { uniform, normal, below } = seeded(seed);
  const level = Array.from({ length: clusters }, normal);
  return Array.from({ length: rows }, (_, id) => {
    const g = Math.floor(clusters * uniform() ** 1.3), t = below(periods);
    const a = normal() + level[g], b = Math.exp(normal() / 2), c = normal();
    const y = 3 + a - b + Math.sin(t) + level[g] + normal() * b;
    const [unit, shift] = [`${g}/${below(units)}`, `${g}:${below(2)}`];
    return { id, y, a, b, c, g, t, s: below(sorts), unit, shift, w: 0.2 + 3 * uniform() };
  });
}

/** Columns for a large fit, with standard normal regressors x1, x2, … */
export function columns(seed, { rows, regressors = 2, ...levels }) {
  const { normal, below } = seeded(seed);
  const draw = (one) => new Float64Array(rows).map(one), data = {};
  for (let j = 1; j <= regressors; j++) data[`x${j}`] = draw(normal);
  for (const [name, count] of Object.entries(levels)) data[name] = draw(() => below(count));
  data.y = draw((_, i) => data.x1[i] + normal());
  return data;
}

import type { ColumnLayout } from "./figures.ts";
import { greatest, headingSpans, layOut, shortfall, tailEms } from "./figures.ts";
import { printable } from "./names.ts";
import type { Cell, Figure, GridRow, Page } from "./view.ts";

/** A tabular cannot break across pages, so a longer table is set in parts. */
const ROWS_PER_PAGE = 40;
const SHRINK_TO_FIT = "\\ifdim\\wd0>\\linewidth\\ifdefined\\resizebox" +
  "\\sbox{0}{\\resizebox{\\linewidth}{!}{\\usebox{0}}}\\fi\\fi";
const PREFACE = "% Needs \\usepackage{booktabs}. With graphicx too, a wide table shrinks to fit.";

/** A view as LaTeX that needs only booktabs. It is no float, so it fits inside the author's. */
export function toLatex({ title, grid, legend, code = [], notes }: Page): string {
  const heading = title === undefined
    ? []
    : [`{\\centering ${escapeLatex(title)}\\par}\\smallskip`];
  const smallPrint = [
    ...legend.map(escapeLatex),
    ...code.map((call) => `\\texttt{${escapeLatex(call)}}`),
    ...notes.map((note) => `\\emph{Note:} ${escapeLatex(note)}`),
  ].map((text) => `${text}\\par`);
  if (grid === undefined) return `${[...heading, ...smallPrint].join("\n")}\n`;
  const columns = layOut(grid);
  const parts = pages(grid.rows).map((rows, page, { length }) =>
    [
      "\\begingroup\\small\\setlength{\\tabcolsep}{4pt}%",
      "\\begin{lrbox}{0}",
      ...tabular(columns, rows),
      "\\end{lrbox}%",
      SHRINK_TO_FIT,
      "\\noindent\\begin{minipage}{\\wd0}% the notes take the table's width",
      ...(page === 0 ? heading : []),
      "\\usebox{0}\\par\\smallskip\\footnotesize\\raggedright",
      ...(page === length - 1 ? smallPrint : ["\\emph{Continued.}"]),
      "\\end{minipage}\\endgroup",
    ].join("\n")
  );
  return `${PREFACE}\n${parts.join("\n\\par\\bigskip\n")}\n`;
}

function pages(rows: readonly GridRow[]): GridRow[][] {
  const parts: GridRow[][] = [[]];
  for (const row of rows) {
    if (parts.at(-1)!.length >= ROWS_PER_PAGE && !row.continues) parts.push([]);
    parts.at(-1)!.push(row);
  }
  return parts;
}

function tabular(columns: readonly ColumnLayout[], rows: readonly GridRow[]): string[] {
  const alignments = columns.map(({ left, fraction, hanging }, place) => {
    const reach = (cell: Figure): number => tailEms(cell) - shortfall(cell, fraction).length / 2;
    const overhang = greatest(hanging, reach), last = place === columns.length - 1;
    const room = `@{\\hspace{${(1.1 * overhang + (last ? 0.4 : 0.9)).toFixed(1)}em}}`;
    return (left ? "l" : "r") + (overhang > 0 ? room : "");
  });
  const line = (cells: readonly Cell[]): string =>
    `${cells.map((cell, place) => cellLatex(cell, columns[place])).join(" & ")} \\\\`;
  return [
    `\\begin{tabular}{${alignments.join("")}}`,
    "\\toprule",
    ...headings(columns),
    line(columns.map(({ header }) => header)),
    "\\midrule",
    ...rows.flatMap(({ cells, ruled, continues }, row) => {
      if (row === 0 || continues) return [line(cells)];
      if (ruled) return ["\\midrule", line(cells)];
      return rows[row - 1].continues ? ["\\addlinespace[2pt]", line(cells)] : [line(cells)];
    }),
    "\\bottomrule",
    "\\end{tabular}",
  ];
}

function headings(columns: readonly ColumnLayout[]): string[] {
  const runs = headingSpans(columns);
  if (runs.length === 0) return [];
  const cells = runs.map(({ heading, count }) =>
    `\\multicolumn{${count}}{c}{${escapeLatex(heading)}}`
  );
  const rules = runs.filter(({ heading }) => heading !== "")
    .map(({ first, count }) => `\\cmidrule(lr){${first + 1}-${first + count}}`);
  return [`${cells.join(" & ")} \\\\`, rules.join(" ")];
}

function cellLatex(cell: Cell, { fraction, hanging }: ColumnLayout): string {
  if (typeof cell === "string") return escapeLatex(cell);
  const { prefix = "", digits, exponent, suffix = "" } = cell;
  const ending = (exponent === undefined ? "" : `\${\\times}10^{${exponent}}$`) +
    (suffix.startsWith("*") ? `$^{${suffix}}$` : escapeLatex(suffix));
  const padding = shortfall(cell, fraction);
  return escapeLatex(prefix + digits.replace("-", "−")) +
    (ending && hanging.length > 0 ? `\\rlap{${ending}}` : ending) +
    (padding && `\\phantom{${padding}}`);
}

// deno-fmt-ignore
const MATH = {
  α: "alpha", β: "beta", γ: "gamma", δ: "delta", ε: "varepsilon", ζ: "zeta", η: "eta", θ: "theta",
  ι: "iota", κ: "kappa", λ: "lambda", μ: "mu", ν: "nu", ξ: "xi", π: "pi", ρ: "rho", σ: "sigma",
  τ: "tau", υ: "upsilon", φ: "varphi", χ: "chi", ψ: "psi", ω: "omega", Γ: "Gamma", Δ: "Delta",
  Θ: "Theta", Λ: "Lambda", Ξ: "Xi", Π: "Pi", Σ: "Sigma", Φ: "Phi", Ψ: "Psi", Ω: "Omega",
  "∞": "infty", "≤": "leq", "≥": "geq", "≠": "neq", "≈": "approx", "×": "times", "±": "pm",
  "√": "surd", "†": "dagger",
};

/** Commands that work in pdflatex with no package, whatever the font encoding. */
const COMMANDS = new Map([
  ...Array.from("_%&#${}", (character) => [character, `\\${character}`] as const),
  ...Object.entries(MATH).map(([character, name]) => [character, `$\\${name}$`] as const),
  ...Array.from("₀₁₂₃₄₅₆₇₈₉", (character, digit) => [character, `$_${digit}$`] as const),
  ...Array.from("⁰¹²³⁴⁵⁶⁷⁸⁹", (character, digit) => [character, `$^${digit}$`] as const),
  ["\\", "\\textbackslash{}"],
  ["^", "\\textasciicircum{}"],
  ["~", "\\textasciitilde{}"],
  ["<", "\\textless{}"],
  [">", "\\textgreater{}"],
  ["|", "\\textbar{}"],
  ["`", "\\textasciigrave{}"],
  ["−", "$-$"],
  ["′", "$'$"],
  ["–", "--"],
  ["\u00a0", "~"],
  ["…", "\\ldots{}"],
]);

/** Text as LaTeX that prints it. */
function escapeLatex(text: string): string {
  const characters = Array.from(printable(text).normalize());
  const escaped = characters.map((character, place) => {
    const before = characters[place - 1] ?? " ";
    if (character === '"') return /[\s([]/.test(before) ? "``" : "''";
    // A repeated hyphen or comma would fuse into a dash or a quotation mark.
    if ("-,".includes(character) && before === character) return `{}${character}`;
    return COMMANDS.get(character) ?? character;
  }).join("");
  // At the start of a row, these would be read as arguments of the `\\` or the rule before it.
  return /^\s*[[*]/.test(escaped) ? `{}${escaped}` : escaped;
}

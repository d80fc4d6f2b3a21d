import { printable } from "./printable.ts";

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
export function escapeLatex(text: string): string {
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

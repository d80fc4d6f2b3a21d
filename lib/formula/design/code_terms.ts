import { type Term, termOf, type Variable } from "../parse/variable.ts";

/**
 * R's rule of marginality. A categorical variable in a term gives up its first level when the
 * rest of the term is already in the model, so that the full set of levels would be collinear.
 *
 * @param terms in order of degree
 * @param constant whether an intercept or an absorbed effect supplies the empty term
 * @returns for each term, the variables that give up their first level
 */
export function codeTerms(
  terms: readonly Term[],
  constant: boolean,
  isCategorical: (variable: Variable) => boolean,
): Set<Variable>[] {
  // Summing dummies over a variable's levels removes it from a term. Nothing removes a number, or
  // an i() with a reference, so a term can only stand in for others with just the same of those.
  const summable = (variable: Variable): boolean =>
    isCategorical(variable) && !variable.factor?.references.length;
  const earlier = new Map<string, Set<string>[]>();
  if (constant) earlier.set(termOf([]).key, [new Set()]);

  return terms.map(({ variables }) => {
    const factors = variables.filter(summable);
    const family = termOf(variables.filter((variable) => !summable(variable))).key;
    const relatives = earlier.get(family) ?? [];
    const contrasted = factors.filter((factor) =>
      relatives.findLast((keys) =>
        factors.every((other) => other === factor || keys.has(other.key))
      )
    );
    relatives.push(new Set(factors.map((factor) => factor.key)));
    earlier.set(family, relatives);
    return new Set(contrasted);
  });
}

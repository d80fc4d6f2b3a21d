import { parseVariables } from "./parse_variable.ts";
import type { Scanner } from "./scanner.ts";
import { type Term, termOf, type Variable, variableOf } from "./variable.ts";

/** Parses `state` or `state^year`: one absorbed effect, or one way of clustering. */
export function parseGroup(scanner: Scanner): Term {
  const variables: Variable[] = [];
  do variables.push(...member(scanner)); while (scanner.accept("^"));
  if (scanner.sees(":", "*")) throw scanner.fault("to combine two columns, write a^b.");
  return termOf(variables);
}

/** Parses a sum of effects, each perhaps with slopes, and gives each with its text. */
export function parseEffects(scanner: Scanner): [Term, string][] {
  const effects: [Term, string][] = [];
  do effects.push(scanner.spelled(() => effect(scanner))); while (scanner.accept("+"));
  return effects;
}

function effect(scanner: Scanner): Term {
  const group = parseGroup(scanner);
  if (!scanner.accept("[")) return group;
  if (scanner.sees("[")) {
    throw scanner.fault(
      "a slope is absorbed only with its effect. Write group[x] for both, " +
        'or .controls("factor(group):x") for the slopes alone.',
    );
  }
  const slopes: Variable[] = [];
  do slopes.push(slope(scanner)); while (scanner.accept(","));
  if (scanner.sees("+", "-", "*", "/", "^", ":")) {
    throw scanner.fault("list slopes with commas, and put arithmetic in I(): group[t, I(t^2)].");
  }
  scanner.expect("]");
  if (scanner.sees("^", "[")) throw scanner.fault("the slopes come last, as in a^b[x, z].");
  return { ...group, slopes };
}

function slope(scanner: Scanner): Variable {
  const { start } = scanner.next;
  const [variable] = parseVariables(scanner);
  if (variable.factor === undefined) return variable;
  throw scanner.fault("a slope is a number. For a level for each pair, write a^b.", start);
}

function member(scanner: Scanner): readonly Variable[] {
  if (scanner.accept("(")) {
    const { variables } = scanner.nested(() => parseGroup(scanner));
    scanner.expect(")");
    return variables;
  }
  const { start } = scanner.next;
  const [variable, partner] = parseVariables(scanner);
  if (partner !== undefined || variable.factor?.references.length) {
    throw scanner.fault(
      "an effect or a cluster has no base or slope in i(). Name the column, " +
        "and for an absorbed slope write group[x].",
      start,
    );
  }
  // Groups are categorical already, so `factor(state)` is `state`.
  return [variableOf(variable.expression, variable.name)];
}

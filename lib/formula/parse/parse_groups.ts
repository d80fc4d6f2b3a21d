import { parseVariables } from "./parse_variable.ts";
import type { Scanner } from "./scanner.ts";
import { type Term, termOf, type Variable } from "./variable.ts";

/** Parses `state` or `state^year`: one absorbed effect, or one way of clustering. */
export function parseGroup(scanner: Scanner): Term {
  const variables: Variable[] = [];
  do variables.push(...member(scanner)); while (scanner.accept("^"));
  if (scanner.sees(":", "*")) throw scanner.fault("to combine two columns, write a^b.");
  if (scanner.sees("[")) {
    throw scanner.fault(
      "varying slopes cannot be absorbed. " +
        'In place of group[x], absorb group and add .controls("factor(group):x").',
    );
  }
  return termOf(variables);
}

/** Parses a sum of effects, giving each with its text. */
export function parseGroups(scanner: Scanner): [Term, string][] {
  const groups: [Term, string][] = [];
  do groups.push(scanner.spelled(() => parseGroup(scanner))); while (scanner.accept("+"));
  return groups;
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
    throw scanner.fault("an effect or a cluster has no base or slope. Name the column.", start);
  }
  // Groups are categorical already, so `factor(state)` is `state`.
  return [{ ...variable, key: JSON.stringify(variable.expression), factor: undefined }];
}

import assert from "node:assert/strict";

/** What the Jupyter kernel would send for a value: its content for each MIME type. */
export async function displayed(value: object): Promise<Record<string, string>> {
  const display: unknown = Reflect.get(value, Symbol.for("Jupyter.display"));
  assert.ok(typeof display === "function", "The value has no display.");
  return await display.call(value);
}

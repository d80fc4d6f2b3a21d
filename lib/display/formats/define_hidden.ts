/** Adds methods that stay out of `Object.keys`, JSON and deep comparisons. */
export function defineHidden(target: unknown, methods: Record<PropertyKey, unknown>): void {
  for (const key of Reflect.ownKeys(methods)) {
    Object.defineProperty(target, key, { value: methods[key], configurable: true, writable: true });
  }
}

/** What a notebook is sent: one content for each MIME type. */
export type Bundle = Record<string, unknown>;

/** Makes an object, or a class through its prototype, show itself in notebooks and terminals. */
export function defineDisplay<T>(
  target: T,
  text: (self: T) => string,
  bundle: (self: T) => Promise<Bundle>,
): void {
  function inspect(this: T): string {
    return text(this);
  }
  defineHidden(target, {
    [Symbol.for("Jupyter.display")](this: T): Promise<Bundle> {
      return bundle(this);
    },
    [Symbol.for("Deno.customInspect")]: inspect,
    [Symbol.for("nodejs.util.inspect.custom")]: inspect,
  });
}

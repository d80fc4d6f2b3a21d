/** Makes a value on first need, and keeps it. */
export function once<T>(make: () => T): () => T {
  let made: { value: T } | undefined;
  return () => (made ??= { value: make() }).value;
}

/** A map's value for a key, which is made on first need. */
export function memoize<Key, T>(
  cache: { get(key: Key): T | undefined; set(key: Key, value: T): unknown },
  key: Key,
  make: () => T,
): T {
  const value = cache.get(key) ?? make();
  cache.set(key, value);
  return value;
}

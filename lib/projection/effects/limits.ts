/** The most crossed levels whose normal equations are inverted: 288 MB, and a few seconds. */
export const MOST_INVERTED_LEVELS = 6_000;

/** The most levels of small effects that are treated as columns beside one large crossed effect. */
export const MOST_EXPANDED_LEVELS = 200;

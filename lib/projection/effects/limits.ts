/** The most crossed levels whose normal equations are inverted: 288 MB, and a few seconds. */
export const MOST_INVERTED_LEVELS = 6_000;

/** The most levels of small effects that are treated as columns beside one large crossed effect. */
export const MOST_EXPANDED_LEVELS = 200;

/** The most parameters for HRK and exact bias, which work on several p × p matrices. */
export const MOST_SPECTRAL_PARAMETERS = 3_000;

/** The most numbers that HRK and exact bias keep about the clusters' eigenvectors: 2 GB. */
export const MOST_SPECTRAL_ENTRIES = 250_000_000;

import { leaveOutShift } from "../clusters/scores.ts";
import { clusterFreedom, type Definition } from "./definition.ts";

/** Σ (β̂ − β̂₋g)². */
export const cr3: Definition = {
  variance: (clusters) => clusters.sumOfSquares(leaveOutShift),
  freedom: clusterFreedom,
  restsOn: leaveOutShift,
  leavesOut: true,
};

export const jackknife: Definition = {
  ...cr3,
  variance(clusters) {
    const count = clusters.design.fit.clusters;
    return cr3.variance(clusters).mul((count - 1) / count);
  },
};

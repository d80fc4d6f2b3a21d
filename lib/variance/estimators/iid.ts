import type { Definition } from "./definition.ts";

/** z′z times the residual variance. */
export const iid: Definition = {
  variance: ({ design, residualVariance }) => design.products.mul(residualVariance),
  freedom: (design) => design.each(() => design.fit.residualFreedom),
};

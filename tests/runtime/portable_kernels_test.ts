import assert from "node:assert/strict";
import { describe, it } from "node:test";

// Each test file has its own globals. Here the engine seems to lack relaxed SIMD.
let asked = 0;
WebAssembly.validate = () => (asked++, false);

await import("../reference/cases_test.ts");
await import("./kernels_test.ts");

describe("the portable kernels", () => {
  it("are the ones that the tests above ran on, and fuse nothing", async () => {
    const { Dense } = await import("../../lib/numeric/dense.ts");
    const { product } = await import("../../lib/numeric/dense.ts");
    const { withWorkspace } = await import("../../lib/numeric/workspace.ts");
    // Fused, −1 + (1 + ε)(1 − ε) would be −ε².
    const [above, below] = [1 + 2 ** -30, 1 - 2 ** -30];
    const result = withWorkspace(() =>
      product(Dense.from([-1, above], 1, 2), Dense.from([1, below], 2, 1)).get(0, 0)
    );
    assert.deepEqual([asked, result], [1, 0]);
  });
});

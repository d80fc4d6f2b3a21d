import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { describe, it } from "node:test";
import { findAbortionData, loadAbortionData } from "../../notebooks/abortion_data.ts";

const BYTES = new TextEncoder().encode("a\tb\n1\t2\n");

/** A made-up file on a loopback server, with an empty folder and an empty cache. */
function published(respond: () => Response = () => new Response(BYTES)) {
  const folder = Deno.makeTempDirSync();
  const requests: string[] = [];
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
    requests.push(request.url);
    return respond();
  });
  return {
    name: "made-up.dat",
    url: `http://127.0.0.1:${server.addr.port}/made-up.dat`,
    sha256: createHash("sha256").update(BYTES).digest("hex"),
    folder,
    cache: join(folder, "cache"),
    requests,
    async [Symbol.asyncDispose]() {
      await server.shutdown();
      await Deno.remove(folder, { recursive: true });
    },
  };
}

describe("the data that may not be shipped", () => {
  it("is looked for without the network", async () => {
    await using source = published();
    assert.equal(await findAbortionData(source), undefined);
    const path = join(source.folder, source.name);
    await Deno.writeFile(path, BYTES);
    assert.equal(await findAbortionData(source), path);
    assert.deepEqual(await loadAbortionData(source), BYTES);
    assert.deepEqual(source.requests, []);
  });

  it("is downloaded once, and then read from the cache", async () => {
    await using source = published();
    assert.deepEqual(await loadAbortionData(source), BYTES);
    assert.deepEqual(await loadAbortionData(source), BYTES);
    assert.equal(await findAbortionData(source), join(source.cache, source.name));
    assert.equal(source.requests.length, 1);
  });

  it("is refused, and not cached, if the download is wrong or fails", async () => {
    await using altered = published(() => new Response("other bytes"));
    await assert.rejects(loadAbortionData(altered), /SHA-256.*LEAVEOUT_DATA/);
    await using gone = published(() => new Response("", { status: 404 }));
    await assert.rejects(loadAbortionData(gone), /404.*LEAVEOUT_DATA/);
    assert.ok(!existsSync(altered.cache) && !existsSync(gone.cache));
  });

  it("is refused by its path if a local copy is altered", async () => {
    await using source = published();
    await Deno.writeTextFile(join(source.folder, source.name), "other bytes");
    await assert.rejects(findAbortionData(source), /SHA-256 of .*made-up\.dat/);
  });
});

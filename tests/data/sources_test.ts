import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { describe, it } from "node:test";
import { fileURLToPath } from "node:url";
import { gzipSync, zstdCompressSync } from "node:zlib";
import { readData, type ReadOptions } from "../../mod.ts";
import { refusal } from "../support/close.ts";
import { codesOf, columnsOf, fixture, readText } from "./helpers.ts";

const TEXT = "city,x\nZürich,1.5\nBogotá,2\n";
const EXPECTED = { city: ["Zürich", "Bogotá"], x: [1.5, 2] };

describe("where a file comes from", () => {
  it("may be a path, a file URL, bytes or a Blob", async () => {
    const url = fixture("panel.csv");
    const bytes = await Deno.readFile(url);
    const expected = columnsOf(await readData(url));
    assert.equal(expected.firm.length, 30);
    for (
      const source of [fileURLToPath(url), url.href, bytes, bytes.slice().buffer, new Blob([bytes])]
    ) {
      assert.deepEqual(columnsOf(await readData(source)), expected);
    }
  });

  it("may be part of a larger buffer", async () => {
    for (const name of ["panel.dta", "panel.xlsx", "panel_zstd.parquet"]) {
      const padded = new Uint8Array([9, 9, 9, ...await Deno.readFile(fixture(name)), 9]);
      assert.equal((await readData(padded.subarray(3, -1))).length, 30);
    }
  });

  it("may be a web address", async () => {
    const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, ({ url }) => {
      const { pathname } = new URL(url);
      if (pathname === "/moved") return Response.redirect(new URL("/data.csv.gz", url));
      if (pathname === "/data.csv.gz") return new Response(new Uint8Array(gzipSync(TEXT)));
      if (pathname === "/page.csv") return new Response("<!DOCTYPE html>\n<html></html>");
      return new Response("none", { status: 404 });
    });
    const base = `http://127.0.0.1:${server.addr.port}`;
    try {
      assert.deepEqual(columnsOf(await readData(`${base}/moved?raw=1`)), EXPECTED);
      await assert.rejects(readData(`${base}/other.csv`), refusal("download-failed", /404/));
      await assert.rejects(
        readData(new URL(`${base}/page.csv`)),
        refusal("unsupported-format", /web page/),
      );
    } finally {
      await server.shutdown();
    }
  });

  it("is named when it is wrong", async () => {
    await assert.rejects(readData("no_such.csv"), refusal("file-not-found", /"no_such.csv"/));
    await assert.rejects(readData(fixture("")), refusal("unreadable-file", /folder/));
    await assert.rejects(readData("s3://bucket/a.csv"), refusal("unreadable-file", /Download/));
    await assert.rejects(readData(TEXT), refusal("bad-argument", /content/));
    await assert.rejects(readData(7 as unknown as string), refusal("bad-argument", /not 7/));
  });

  it("is named when it is a kind of file that is not read", async () => {
    const starts = {
      "old Excel": "d0cf11e0a1b11ae1",
      "SPSS": "24464c32",
      "R data": "524458330a",
      "neither text": "000102030405060708",
    };
    for (const [kind, hex] of Object.entries(starts)) {
      await assert.rejects(
        readData(Buffer.from(hex, "hex")),
        refusal("unsupported-format", new RegExp(kind)),
      );
    }
  });
});

describe("gzip", () => {
  it("is undone for any format, and for files joined end to end", async () => {
    assert.equal((await readData(gzipSync(await Deno.readFile(fixture("panel.dta"))))).length, 30);
    const joined = Buffer.concat([gzipSync(TEXT.slice(0, 18)), gzipSync(TEXT.slice(18))]);
    assert.deepEqual(columnsOf(await readData(joined)), EXPECTED);
  });

  it("is refused when cut short or altered", async () => {
    const zipped = gzipSync(await Deno.readFile(fixture("panel.csv")));
    for (const length of [2, 100, zipped.length - 8, zipped.length - 1]) {
      await assert.rejects(readData(zipped.subarray(0, length)), refusal("damaged-file", /gzip/));
    }
    zipped[zipped.length - 6] ^= 1;
    await assert.rejects(readData(zipped), refusal("damaged-file", /gzip/));
  });
});

describe("Zstandard", () => {
  it("is undone in all of its frames, and refused when cut short", async () => {
    const joined = Buffer.concat(
      [TEXT.slice(0, 18), TEXT.slice(18)].map((text) => zstdCompressSync(text)),
    );
    assert.deepEqual(columnsOf(await readData(joined)), EXPECTED);
    await assert.rejects(readData(joined.subarray(0, -3)), refusal("damaged-file", /Zstandard/));
  });
});

describe("encodings", () => {
  const ENCODED: [string, Uint8Array][] = [
    ["utf-8", Buffer.from(TEXT)],
    ["utf-8", Buffer.from(`\ufeff${TEXT}`)],
    ["utf-16le", Buffer.from(`\ufeff${TEXT}`, "utf16le")],
    ["utf-16le", Buffer.from(TEXT, "utf16le")],
    ["utf-16be", Buffer.from(`\ufeff${TEXT}`, "utf16le").swap16()],
    ["utf-16be", Buffer.from(TEXT, "utf16le").swap16()],
    ["windows-1252", Buffer.from(TEXT, "latin1")],
  ];

  it("are told apart, with or without a mark", async () => {
    for (const [encoding, bytes] of ENCODED) {
      const table = await readData(bytes);
      assert.deepEqual([table.guesses.encoding, columnsOf(table)], [encoding, EXPECTED]);
      assert.deepEqual(codesOf(table), encoding === "windows-1252" ? ["encoding"] : []);
    }
  });

  it("can be named", async () => {
    const bytes = Buffer.from("city,x\n\xa3\xf3d\x9f,1\n", "latin1");
    assert.deepEqual((await readData(bytes, { encoding: "windows-1250" })).column("city"), [
      "Łódź",
    ]);
  });

  it("hold for letters and line ends that straddle two pieces of a large file", async () => {
    const table = await readText(`word,x\r\n${"é😀€,1\r\n".repeat(50_000)}`);
    assert.deepEqual([table.length, new Set(table.column("word")), table.notes], [
      50_000,
      new Set(["é😀€"]),
      [],
    ]);
  });

  it("are not switched by one damaged letter", async () => {
    const bytes = Buffer.concat([Buffer.from(TEXT), Buffer.from("Malm\xf6,3\n", "latin1")]);
    await assert.rejects(readData(bytes), refusal("bad-encoding", /line 4/));
  });
});

describe("options", () => {
  it("are refused when unknown, malformed or of no use", async () => {
    const cases: [object, RegExp][] = [
      [{ delimeter: ";" }, /Did you mean "delimiter"/],
      [{ skip: -1 }, /"skip" must be a whole number/],
      [{ missing: "NA" }, /"missing" must be a list/],
      [{ encoding: "klingon" }, /"encoding"/],
      [{ types: { x: "string" } }, /"types"/],
      [{ sheet: 1 }, /does not apply/],
    ];
    for (const [options, message] of cases) {
      await assert.rejects(
        readText(TEXT, options as ReadOptions),
        refusal("bad-argument", message),
      );
    }
  });
});

describe("limits", () => {
  it("refuse a huge file by its size alone", async () => {
    const path = await Deno.makeTempFile();
    try {
      await Deno.truncate(path, 2 ** 31 + 1);
      await assert.rejects(readData(path), refusal("too-large", /2,048 MiB/));
    } finally {
      await Deno.remove(path);
    }
  });

  it("refuse a gzip file by the size it declares", async () => {
    const zipped = gzipSync(Buffer.alloc(3_000_000), { level: 0 });
    zipped.writeUInt32LE(3e9, zipped.length - 4);
    await assert.rejects(readData(zipped), refusal("too-large", /unzipped/));
  });

  it("refuse too many columns, and an endless line", async () => {
    await assert.rejects(
      readText(`${"a,".repeat(150_000)}a\n`),
      refusal("too-large", /150,001 columns/),
    );
    await assert.rejects(
      readText("a".repeat(2 ** 24 + 1)),
      refusal("too-large", /^Line 1 is longer/),
    );
  });

  it("refuse JSON that would be a huge empty table, or that nests without end", async () => {
    const records = Array.from({ length: 20_000 }, (_, index) => ({ [`key${index}`]: 1 }));
    await assert.rejects(
      readText(JSON.stringify(records)),
      refusal("too-large", /20,000 different keys/),
    );
    await assert.rejects(
      readText(`[{"a":${"[".repeat(1e5)}${"]".repeat(1e5)}}]`),
      refusal("too-large", /nested/),
    );
  });

  it("allow very wide data", async () => {
    const names = Array.from({ length: 20_000 }, (_, index) => `v${index}`);
    const table = await readText(`${names}\n${names.map((_, index) => index)}\n`);
    assert.deepEqual(table.column("v19999"), [19_999]);
  });
});

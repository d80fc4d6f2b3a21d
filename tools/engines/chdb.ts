/**
 * Today's ClickHouse, embedded, behind as much of its HTTP interface as the tests need. It has no
 * passwords, streaming or cancelling. A login's name chooses a profile, and both shards are itself.
 */

import { Buffer } from "node:buffer";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import { DIALECTS } from "../../lib/engines/sql.ts";
import { SHARDS } from "./cluster.ts";

interface Session {
  queryAsync(
    sql: string,
    options?: { format: string },
  ): Promise<{ bytes(): Uint8Array<ArrayBuffer> }>;
  close(): void;
}

const HOST = "127.0.0.1";
const { text } = DIALECTS.ClickHouse;

/** What each login starts with. chdb takes only the constraints from a profile in its file. */
const PROFILES: Record<string, Record<string, string>> = {
  reader: { readonly: "1" },
  cached: { use_query_cache: "1" },
  cached_reader: { use_query_cache: "1", readonly: "1" },
  limited: { limit: "100" },
  capped: { profile: "capped" },
};
const CAPS = `
  <max_query_size><max>300000</max></max_query_size>
  <max_ast_elements><readonly/></max_ast_elements>
  <max_block_size><min>10000</min></max_block_size>
  <max_bytes_before_external_sort><max>1000000</max></max_bytes_before_external_sort>
  <final><readonly/></final>`;

/** @param folder where `npm install chdb` was run. No module imports it, so Deno never fetches it. */
export function serveChdb(folder: string): { nodes: { url: string }[] } & AsyncDisposable {
  const chdb = createRequire(join(resolve(folder), "package.json"))("chdb");
  const home = Deno.makeTempDirSync({ prefix: "leaveout-chdb-" }),
    config = join(home, "config.xml");
  const connect = (): Session =>
    new chdb.Session(join(home, "data"), { connectionArgs: [`--config-file=${config}`] });

  const server = Deno.serve({ hostname: HOST, port: 0, onListen() {} }, async (request) => {
    const body = Buffer.from(await request.arrayBuffer()), session = connect();
    const [user] = atob(request.headers.get("authorization")?.split(" ")[1] ?? "").split(":");
    const { searchParams } = new URL(request.url);
    searchParams.delete("query_id");
    try {
      for (const [name, value] of [...Object.entries(PROFILES[user] ?? {}), ...searchParams]) {
        await session.queryAsync(`SET ${name} = ${text(value)}`);
      }
      const result = await session.queryAsync(asText(body, home), { format: "TabSeparated" });
      return new Response(result.bytes());
    } catch (error) {
      return new Response((error as Error).message, { status: 500 });
    } finally {
      session.close();
    }
  });

  // A shard at the server's own port is read without a connection.
  const { port } = server.addr;
  const shard = `<shard><replica><host>${HOST}</host><port>${port}</port></replica></shard>`;
  Deno.writeTextFileSync(
    config,
    `<clickhouse><tcp_port>${port}</tcp_port><timezone>UTC</timezone>
      <remote_servers><${SHARDS}>${shard}${shard}</${SHARDS}></remote_servers>
      <users_config>${config}</users_config>
      <users><default><password/><profile>default</profile></default></users>
      <profiles><default/><capped><constraints>${CAPS}</constraints></capped></profiles>
    </clickhouse>`,
  );
  // The engine stops with its last session.
  const lasting = connect();
  return {
    nodes: [{ url: `http://${HOST}:${port}` }],
    async [Symbol.asyncDispose](): Promise<void> {
      await server.shutdown();
      lasting.close();
      await Deno.remove(home, { recursive: true });
    },
  };
}

/** A statement must be text, so binary rows go by way of a file. */
function asText(body: Buffer, folder: string): string {
  const [head, table] = /^INSERT INTO (\w+) FORMAT RowBinary\n/.exec(body.toString("latin1")) ?? [];
  if (head === undefined) return body.toString();
  const file = join(folder, table);
  Deno.writeFileSync(file, body.subarray(head.length));
  return `INSERT INTO ${table} FROM INFILE ${text(file)} FORMAT RowBinary`;
}

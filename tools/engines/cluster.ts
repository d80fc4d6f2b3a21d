/**
 * Debian's ClickHouse as two shards and a coordinator on loopback, each a child of this process.
 */

import { existsSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const HOST = "127.0.0.1";
const IN_MEMORY = "/dev/shm";
const START_MS = 30_000;
/** Debian puts the server where only root's PATH looks. */
export const SERVER = "/usr/sbin/clickhouse-server";

/** The name of the two shards together, for `Distributed` tables. */
export const SHARDS = "shards";
/** A login with a password, beside `default`, which has none. */
export const ANALYST = { user: "analyst", password: `pa'ss"\\wörd` };
/** A login that may not change settings. */
export const READER = { user: "reader" };
/** The same, with a profile that leaves out shards that are down. */
export const CARELESS = { user: "careless" };

interface Ports {
  readonly http: number;
  readonly tcp: number;
}

/** Runs any statement on a server, as the user who may write. */
export async function runOn(url: string, sql: string, data: BlobPart = ""): Promise<string> {
  const body = new Blob([sql, "\n", data]);
  const response = await fetch(`${url}/?log_queries=0`, {
    method: "POST",
    body,
    headers: { connection: "close" },
  });
  const text = await response.text();
  if (!response.ok) throw new Error(text);
  return text;
}

/** One server. */
export class Node {
  readonly url: string;
  readonly #folder: string;
  #process?: Deno.ChildProcess;

  constructor(folder: string, ports: Ports, shards: readonly Ports[]) {
    this.url = `http://${HOST}:${ports.http}`;
    this.#folder = folder;
    Deno.mkdirSync(folder);
    Deno.writeTextFileSync(join(folder, "config.xml"), configuration(folder, ports, shards));
  }

  async start(): Promise<void> {
    const process = this.#process = new Deno.Command(SERVER, {
      args: [`--config-file=${join(this.#folder, "config.xml")}`],
      cwd: this.#folder,
      stdin: "null",
      stdout: "null",
      stderr: "null",
    }).spawn();
    let exited = false;
    process.status.then(() => exited = true);
    for (const end = Date.now() + START_MS; !exited && Date.now() < end; await sleep(50)) {
      if (await runOn(this.url, "SELECT 1").catch(() => false)) return;
    }
    const log = await Deno.readTextFile(join(this.#folder, "server.log")).catch(() => "");
    throw new Error(`ClickHouse did not start.\n${log}`);
  }

  /** Ends the server at once, by its process id. */
  async kill(): Promise<void> {
    const process = this.#process;
    this.#process = undefined;
    try {
      process?.kill("SIGKILL");
    } catch {
      // It has exited already.
    }
    await process?.status;
  }
}

export class Cluster implements AsyncDisposable {
  readonly coordinator: Node;
  readonly shards: readonly Node[];
  readonly #folder = Deno.makeTempDirSync({
    prefix: "leaveout-clickhouse-",
    // Each table is a synced folder, and some disks take minutes to delete a few hundred.
    dir: existsSync(IN_MEMORY) ? IN_MEMORY : undefined,
  });

  static async start(): Promise<Cluster> {
    const cluster = new Cluster();
    try {
      await Promise.all(cluster.nodes.map((node) => node.start()));
      return cluster;
    } catch (error) {
      await cluster[Symbol.asyncDispose]();
      throw error;
    }
  }

  private constructor() {
    const ports = freePorts(3);
    [this.coordinator, ...this.shards] = ports.map((own, i) =>
      new Node(join(this.#folder, `node${i}`), own, ports.slice(1))
    );
  }

  get nodes(): Node[] {
    return [this.coordinator, ...this.shards];
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all(this.nodes.map((node) => node.kill()));
    await Deno.remove(this.#folder, { recursive: true });
  }
}

function freePorts(nodes: number): Ports[] {
  const listeners = Array.from(
    { length: 2 * nodes },
    () => Deno.listen({ hostname: HOST, port: 0 }),
  );
  const ports = listeners.map(({ addr }) => addr.port);
  for (const listener of listeners) listener.close();
  return Array.from({ length: nodes }, (_, i) => ({ http: ports[i], tcp: ports[nodes + i] }));
}

function configuration(folder: string, { http, tcp }: Ports, shards: readonly Ports[]): string {
  const user = (name: string, profile: string, password = ""): string =>
    `<${name}><password>${password}</password><networks><ip>${HOST}</ip></networks>` +
    `<profile>${profile}</profile><quota>default</quota></${name}>`;
  const shard = ({ tcp }: Ports): string =>
    `<shard><replica><host>${HOST}</host><port>${tcp}</port></replica></shard>`;
  return `<yandex>
  <logger><level>warning</level><log>${folder}/server.log</log></logger>
  <listen_host>${HOST}</listen_host>
  <http_port>${http}</http_port>
  <tcp_port>${tcp}</tcp_port>
  <path>${folder}/</path>
  <timezone>UTC</timezone>
  <mark_cache_size>67108864</mark_cache_size>
  <query_log><flush_interval_milliseconds>100</flush_interval_milliseconds></query_log>
  <remote_servers><${SHARDS}>${shards.map(shard).join("")}</${SHARDS}></remote_servers>
  <profiles>
    <default><log_queries>1</log_queries></default>
    <reader><readonly>1</readonly></reader>
    <careless><skip_unavailable_shards>1</skip_unavailable_shards><readonly>1</readonly></careless>
  </profiles>
  <users>
    ${user("default", "default")}
    ${user(ANALYST.user, "default", ANALYST.password)}
    ${user(READER.user, "reader")}
    ${user(CARELESS.user, "careless")}
  </users>
  <quotas><default></default></quotas>
</yandex>
`;
}

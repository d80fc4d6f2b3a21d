/**
 * `deno task clickhouse [--chdb folder] [command …]`: starts Debian's two shards and a coordinator,
 * or the chdb that npm installed in a folder. They stop when the command ends, or with no command at
 * Ctrl-C. LEAVEOUT_CLICKHOUSE gives the command their addresses.
 */

import { existsSync } from "node:fs";
import { serveChdb } from "./chdb.ts";
import { Cluster, SERVER, SHARDS } from "./cluster.ts";

const chdb = Deno.args[0] === "--chdb" ? Deno.args[1] : undefined;
const [program, ...args] = Deno.args.slice(chdb ? 2 : 0);

if (!chdb && !existsSync(SERVER)) {
  console.error(`There is no ${SERVER}. Install Debian's package clickhouse-server.`);
  Deno.exit(2);
}

const signalled = new Promise<void>((resolve) => {
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    Deno.addSignalListener(signal, () => resolve());
  }
});
const cluster = chdb ? serveChdb(chdb) : await Cluster.start();
let code = 0;
try {
  const addresses = cluster.nodes.map(({ url }) => url), [first, ...shards] = addresses;
  console.log(
    `Coordinator ${first}, and the cluster "${SHARDS}": ${shards.join(", ") || "itself"}`,
  );
  if (program === undefined) {
    console.log(`LEAVEOUT_CLICKHOUSE=${addresses}\nCtrl-C stops them.`);
    await signalled;
  } else {
    const env = { LEAVEOUT_CLICKHOUSE: addresses.join() };
    const child = new Deno.Command(program === "deno" ? Deno.execPath() : program, { args, env })
      .spawn();
    if (await Promise.race([child.status, signalled]) === undefined) child.kill();
    ({ code } = await child.status);
  }
} finally {
  await cluster[Symbol.asyncDispose]();
}
Deno.exit(code);

/**
 * `deno task clickhouse [command …]`: starts two shards and a coordinator, and stops them when the
 * command ends, or with no command at Ctrl-C. LEAVEOUT_CLICKHOUSE gives the command their
 * addresses.
 */

import { existsSync } from "node:fs";
import { Cluster, SERVER, SHARDS } from "./cluster.ts";

if (!existsSync(SERVER)) {
  console.error(`There is no ${SERVER}. Install Debian's package clickhouse-server.`);
  Deno.exit(2);
}

const signalled = new Promise<void>((resolve) => {
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    Deno.addSignalListener(signal, () => resolve());
  }
});
const cluster = await Cluster.start();
let code = 0;
try {
  const addresses = cluster.nodes.map(({ url }) => url), [program, ...args] = Deno.args;
  console.log(
    `Coordinator ${addresses[0]}, and the cluster "${SHARDS}": ${addresses.slice(1).join(", ")}`,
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

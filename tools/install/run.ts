const TIMEOUT_MS = 600_000;

export interface RunOptions {
  readonly cwd: string;
  readonly env?: Record<string, string>;
  readonly timeoutMs?: number;
}

/** Runs a program and gives what it printed. Throws unless it exits by itself, with success. */
export async function run(
  program: "deno" | "npm" | "git",
  args: string[],
  { cwd, env, timeoutMs = TIMEOUT_MS }: RunOptions,
): Promise<string> {
  const signal = AbortSignal.timeout(timeoutMs);
  const npm = Deno.build.os === "windows" ? "npm.cmd" : "npm";
  const path = { deno: Deno.execPath(), npm, git: "git" }[program];
  const result = await new Deno.Command(path, { args, cwd, env, signal }).output();
  const [stdout, stderr] = [result.stdout, result.stderr].map((b) => new TextDecoder().decode(b));
  if (result.success) return stdout;
  const fate = signal.aborted ? `had not exited after ${timeoutMs / 1000} s` : "failed";
  throw new Error(`${[program, ...args].join(" ")} ${fate}:\n${stdout}${stderr}`);
}

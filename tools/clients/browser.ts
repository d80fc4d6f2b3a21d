import { type Browser, chromium, type Page } from "npm:playwright-core@1.64.1";
import { findProgram } from "./programs.ts";

export type { Browser, Page };

/** Headless Chromium, which can look up no host. */
export function launchBrowser(): Promise<Browser> {
  return chromium.launch({
    executablePath: findProgram("chromium", "chromium-browser", "google-chrome"),
    args: ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"],
  });
}

/** A page that shows some HTML, and whose every request is refused. */
export async function openPage(browser: Browser, html: string, scale = 1): Promise<Page> {
  const viewport = { width: 1000, height: 800 };
  const page = await browser.newPage({ viewport, deviceScaleFactor: scale, offline: true });
  await page.route("**", (route) => route.abort());
  await page.setContent(html);
  return page;
}

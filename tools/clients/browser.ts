import { type Browser, chromium, type Page } from "npm:playwright-core@1.64.1";
import { findProgram } from "./programs.ts";

export type { Browser, Page };

/** The window that every table must fit. */
export const VIEWPORT = { width: 1100, height: 800 };

/** Headless Chromium, which can look up no host. */
export function launchBrowser(): Promise<Browser> {
  return chromium.launch({
    executablePath: findProgram("chromium", "chromium-browser", "google-chrome"),
    args: ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"],
  });
}

/** A page that shows some HTML, and whose every request is refused. */
export async function openPage(browser: Browser, html: string, scale = 1): Promise<Page> {
  const page = await browser.newPage({
    viewport: VIEWPORT,
    deviceScaleFactor: scale,
    offline: true,
  });
  await page.route("**", (route) => route.abort());
  await page.setContent(html);
  return page;
}

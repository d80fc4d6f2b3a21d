/** `deno task picture`: remakes docs/images/fit.png from what a notebook would be sent. */
import { fileURLToPath } from "node:url";
import { lm, readData } from "../../mod.ts";
import { displayed } from "../../tests/display/displayed.ts";
import { launchBrowser, openPage } from "./browser.ts";

const PAGE_STYLE =
  "font:14px Helvetica,Arial,sans-serif;color:#212121;width:fit-content;padding:12px";

const guns = await readData(new URL("../../notebooks/data/guns.csv", import.meta.url));
const { "text/html": html } = await displayed(
  lm(guns).cluster("state").absorb("state", "year").y("log(violent)").x("law", "log(income)")
    .controls("prisoners"),
);
const browser = await launchBrowser();
try {
  const page = await openPage(browser, `<main style="${PAGE_STYLE}">${html}</main>`, 2);
  const path = fileURLToPath(new URL("../../docs/images/fit.png", import.meta.url));
  await page.locator("main").screenshot({ path });
} finally {
  await browser.close();
}

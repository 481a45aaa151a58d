// Photographs every page of a running service, at desktop and phone width, light and dark:
//   node scripts/screenshots.mjs URL FOLDER [PATTERN]
// URL may end in a range, such as ?last=7d.
// PATTERN picks among names such as model-desktop-light. A token is read from DRIFTWARDEN_TOKEN.
import { join } from "node:path";
import { launchChromium } from "./chromium.mjs";

const [address, folder, pattern = ""] = process.argv.slice(2);
if (!folder) {
  console.error("Usage: node scripts/screenshots.mjs URL FOLDER [PATTERN]");
  process.exit(2);
}
const { origin, pathname, search: range } = new URL(address);
const base = origin + pathname.replace(/\/?$/, "/");
const token = process.env.DRIFTWARDEN_TOKEN;
const headers = token ? { authorization: `Bearer ${token}` } : {};
const SIZES = { desktop: { width: 1360, height: 850 }, phone: { width: 390, height: 800 } };

async function get(path) {
  const response = await fetch(`${base}v1/${path}`, { headers });
  if (!response.ok) throw new Error(`GET /v1/${path}: ${(await response.json()).detail}`);
  return response.json();
}

/** The worst model, its worst column and its latest incident stand for their kinds. */
async function pagesToShow() {
  const pages = { fleet: "", incidents: "incidents", undelivered: "undelivered" };
  const [worst] = (await get("fleet")).models;
  if (!worst) return pages;
  const name = encodeURIComponent(worst.model);
  const [column] = (await get(`models/${name}/history`)).features;
  const [incident] = (await get(`incidents?model=${name}&limit=1`)).incidents;
  return {
    ...pages,
    model: `models/${name}`,
    ...(column && { feature: `models/${name}/features/${encodeURIComponent(column.subject)}` }),
    ...(incident && { incident: `incidents/${incident.id}` }),
  };
}

const pages = await pagesToShow();
const browser = await launchChromium();
try {
  const page = await browser.newPage({ extraHTTPHeaders: headers });
  page.setDefaultTimeout(90_000);
  page.on("console", (message) => message.type() === "error" && console.error(message.text()));
  for (const [name, hash] of Object.entries(pages)) {
    const shots = Object.keys(SIZES)
      .flatMap((size) =>
        ["light", "dark"].map((theme) => ({ size, theme, file: `${name}-${size}-${theme}.png` })),
      )
      .filter(({ file }) => new RegExp(pattern).test(file));
    if (shots.length === 0) continue;
    await page.goto("about:blank");
    await page.goto(`${base}#/${hash}${range}`, { waitUntil: "networkidle" });
    await page.waitForSelector("main:not(:has([aria-busy])) h1");
    for (const { size, theme, file } of shots) {
      await page.setViewportSize(SIZES[size]);
      await page.emulateMedia({ colorScheme: theme });
      // Rows out of view are not drawn, so the view is made as tall as the page.
      const height = await page.evaluate(() => document.body.scrollHeight);
      await page.setViewportSize({ ...SIZES[size], height });
      await page.screenshot({ path: join(folder, file), caret: "initial" });
      console.log(join(folder, file));
    }
  }
} finally {
  await browser.close();
}

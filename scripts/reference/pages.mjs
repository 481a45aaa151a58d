import { configurationPage } from "./configuration.mjs";
import { routesPage } from "./routes.mjs";

const NOTICE = "<!-- Made from the schemas by `npm run docs`. Edit those. -->";

/** The generated pages, by their paths in the repository. */
export const PAGES = {
  "docs/reference/configuration.md": `${NOTICE}\n\n${configurationPage()}\n`,
  "docs/reference/routes.md": `${NOTICE}\n\n${routesPage()}\n`,
};

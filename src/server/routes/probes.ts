import { prometheusContentType } from "prom-client";
import { ping } from "../../store/db/store.js";
import { Problem } from "../problem.js";
import { type Route, route } from "../route.js";

export const probeRoutes: Route[] = [
  route(
    { method: "get", path: "/healthz", summary: "Whether the process is alive", scope: "public" },
    async () => ({
      status: "ok",
    }),
  ),
  route(
    { method: "get", path: "/readyz", summary: "Whether the store answers", scope: "public" },
    async ({ store }) => {
      if (!(await ping(store))) throw new Problem(503, "The store does not answer.");
      return { status: "ok" };
    },
  ),
  route(
    {
      method: "get",
      path: "/metrics",
      summary: "Prometheus metrics",
      scope: "read",
      documentation: { gives: ["text/plain"] },
    },
    async ({ scrape, response }) => {
      const page = await scrape();
      response.type(prometheusContentType).send(page);
    },
  ),
];

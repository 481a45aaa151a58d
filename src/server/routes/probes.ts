import { messageOf } from "../../common/errors.js";
import { readFleet } from "../../monitor/fleet.js";
import { ping } from "../../store/store.js";
import { modelMetrics } from "../model-metrics.js";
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
    { method: "get", path: "/metrics", summary: "Prometheus metrics", scope: "read" },
    async ({ store, config, registry, response, log, now }) => {
      // The service's own metrics matter most when the store is down.
      const fleet = await readFleet(store.queries, config, now).catch((error: unknown) => {
        log.error({ error: messageOf(error) }, "cannot read the models' metrics");
        return [];
      });
      response
        .type(registry.contentType)
        .send(`${await registry.metrics()}\n${await modelMetrics(fleet).metrics()}`);
    },
  ),
];

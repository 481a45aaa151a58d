import express, { type Express } from "express";
import { groupBy } from "../common/collections.js";
import { openApiRoute } from "./openapi.js";
import { Problem, sendProblems } from "./problem.js";
import { guards, requestAuthoriser } from "./request-guards.js";
import type { Context, Route } from "./route.js";
import { actionRoutes } from "./routes/actions.js";
import { alertRoutes } from "./routes/alerts.js";
import { auditRoute } from "./routes/audit.js";
import { baselineRoutes } from "./routes/baselines.js";
import { deadLetterRoutes } from "./routes/dead-letters.js";
import { deliveryRoutes } from "./routes/deliveries.js";
import { documentRoutes } from "./routes/documents.js";
import { evaluationRoutes } from "./routes/evaluations.js";
import { eventRoutes } from "./routes/events.js";
import { exportRoutes } from "./routes/export.js";
import { feedbackRoutes } from "./routes/feedback.js";
import { formatRoutes } from "./routes/formats.js";
import { importListRoutes } from "./routes/import-list.js";
import { importRoutes } from "./routes/imports.js";
import { incidentRoutes } from "./routes/incidents.js";
import { inspectionRoutes } from "./routes/inspection.js";
import { meRoute } from "./routes/me.js";
import { metricRoutes } from "./routes/metrics.js";
import { mlflowRoute } from "./routes/mlflow.js";
import { historyRoutes } from "./routes/model-history.js";
import { modelRoutes } from "./routes/models.js";
import { performanceRoutes } from "./routes/performance.js";
import { probeRoutes } from "./routes/probes.js";
import { releaseRoutes } from "./routes/releases.js";
import { removalRoutes } from "./routes/removals.js";
import { signInRoutes } from "./routes/sign-in.js";
import { silenceRoutes } from "./routes/silences.js";
import { skewRoutes } from "./routes/skew.js";
import { slackRoute } from "./routes/slack.js";
import { tracesRoute } from "./routes/traces.js";
import { trafficRoutes } from "./routes/traffic.js";
import { verdictRoutes } from "./routes/verdicts.js";
import { serveUi } from "./ui.js";

export const ROUTES: Route[] = [
  ...eventRoutes,
  ...formatRoutes,
  tracesRoute,
  ...importRoutes,
  ...importListRoutes,
  ...removalRoutes,
  ...deadLetterRoutes,
  ...modelRoutes,
  ...historyRoutes,
  ...inspectionRoutes,
  ...skewRoutes,
  ...evaluationRoutes,
  ...metricRoutes,
  ...performanceRoutes,
  ...baselineRoutes,
  ...alertRoutes,
  ...incidentRoutes,
  ...feedbackRoutes,
  ...actionRoutes,
  ...exportRoutes,
  ...trafficRoutes,
  ...releaseRoutes,
  ...verdictRoutes,
  ...silenceRoutes,
  ...deliveryRoutes,
  slackRoute,
  mlflowRoute,
  auditRoute,
  ...documentRoutes,
  meRoute,
  ...signInRoutes,
  ...probeRoutes,
  openApiRoute(() => ROUTES),
];

export function createApp(context: Context, routes: readonly Route[]): Express {
  const app = express().disable("x-powered-by").disable("etag");
  const admit = requestAuthoriser(context.config);
  app.use(guards(context.config));
  for (const route of routes) {
    app[route.method](route.path, (request, response) =>
      route.serve({ ...context, caller: admit(request, route) }, request, response),
    );
  }
  for (const [path, served] of groupBy(routes, (route) => route.path)) {
    const methods = served.map(({ method }) => method.toUpperCase()).join(", ");
    app.all(path, (_request, response) => {
      response.set("allow", methods);
      throw new Problem(405, `This route takes ${methods}.`);
    });
  }
  if (historyRoutes.every((route) => routes.includes(route))) app.use(serveUi());
  app.use(() => {
    throw new Problem(404, "There is no such route.");
  });
  app.use(sendProblems(context.log));
  return app;
}

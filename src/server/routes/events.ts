import { eventsOfJson, eventsOfLines } from "../../ingest/batch.js";
import type { EventKind } from "../../ingest/intake.js";
import { Problem } from "../problem.js";
import { type Route, route } from "../route.js";

const LINES = /^application\/(x-)?(ndjson|jsonl|jsonlines)\b/i;

function ingestRoute(kind: EventKind): Route {
  const summary = `Store ${kind}s: one object, an array, or newline-delimited JSON`;
  return route(
    { method: "post", path: `/v1/${kind}s`, summary, scope: "ingest" },
    ({ request, budget, intake, now }) =>
      budget.withBody(request, async (body) => {
        if (body.length === 0) throw new Problem(400, "The body is empty.", { accepted: 0, rejected: [] });
        const split = LINES.test(request.headers["content-type"] ?? "") ? eventsOfLines : eventsOfJson;
        const receipt = await intake.accept(kind, split(body, `http ${request.socket.remoteAddress}`), now);
        const [first] = receipt.rejected;
        if (first && receipt.accepted === 0)
          throw new Problem(400, `No ${kind} was good. The first: ${first.reason}`, receipt);
        return receipt;
      }),
  );
}

export const eventRoutes: Route[] = [ingestRoute("prediction"), ingestRoute("label")];

import { digest } from "../../common/digest.js";
import { NOT_ALLOWED } from "../../ingest/batch-builder.js";
import { assertRows } from "../../ingest/limits.js";
import { readTraces, writeReceipt } from "../../ingest/otlp/protocol.js";
import { spanEvents } from "../../ingest/otlp/spans.js";
import { Problem } from "../problem.js";
import { type Route, route } from "../route.js";

const TYPES = { json: "application/json", protobuf: "application/x-protobuf" };

export const tracesRoute: Route = route(
  {
    method: "post",
    path: "/v1/traces",
    summary: "Store the predictions among OpenTelemetry spans: OTLP over HTTP",
    scope: "ingest",
    teams: true,
    audited: false,
    documentation: { takes: { [TYPES.json]: null, [TYPES.protobuf]: null }, gives: Object.values(TYPES) },
  },
  ({ request, response, budget, intake, caller, now }) =>
    budget.withBody(request, async (body) => {
      const type = request.headers["content-type"] ?? "";
      if (!/json|protobuf/i.test(type))
        throw new Problem(415, `Content-Type must be ${TYPES.protobuf} or ${TYPES.json}.`);
      const encoding = /json/i.test(type) ? "json" : "protobuf";
      const events = spanEvents(await readTraces(body, encoding));
      assertRows(events.length);
      const origin = `otlp ${request.socket.remoteAddress}`;
      const reasons: string[] = [];
      for (const kind of ["prediction", "label"] as const) {
        const envelopes = events
          .filter((event) => event.kind === kind)
          .map(({ id, value }) => ({ id: digest(id), value, origin, allowed: caller.models }));
        if (envelopes.length === 0) continue;
        for (const { reason } of (await intake.accept(kind, envelopes, now)).rejected) reasons.push(reason);
      }
      if (reasons.length === events.length && reasons[0] === NOT_ALLOWED)
        throw new Problem(403, `No span was good: ${NOT_ALLOWED}.`);
      // Refused spans are dead letters, and OTLP reports them in a success so that they are not sent again.
      response.type(TYPES[encoding]).send(await writeReceipt(reasons, encoding));
    }),
);

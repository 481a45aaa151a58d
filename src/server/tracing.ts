import type { RequestListener } from "node:http";
import { context, ROOT_CONTEXT, SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import { OTLPTraceExporter } from "@opentelemetry/exporter-trace-otlp-proto";
import { resourceFromAttributes } from "@opentelemetry/resources";
import {
  BasicTracerProvider,
  BatchSpanProcessor,
  ParentBasedSampler,
  TraceIdRatioBasedSampler,
} from "@opentelemetry/sdk-trace-base";
import type { Request } from "express";
import { messageOf } from "../common/errors.js";
import type { Logger } from "../common/log.js";
import { MANIFEST } from "../common/manifest.js";
import { SECOND } from "../common/time.js";
import { useTracer } from "../common/tracing.js";
import type { TracingConfig } from "../config/tracing.js";

const TRACEPARENT = /^00-([0-9a-f]{32})-([0-9a-f]{16})-([0-9a-f]{2})$/;
/** Probes say nothing, and the service's own spans may be coming back through the last of these. */
const UNTRACED = /^\/(healthz|readyz|metrics|v1\/traces)\b/;

export interface Tracing {
  /** The same listener, with a span for each request. */
  around(app: RequestListener): RequestListener;
  /** Sends the spans that are left. */
  stop(): Promise<void>;
}

/** Spans name routes, models and kinds of statement. Paths, SQL and errors' messages can hold users' values. */
export function startTracing({ endpoint, headers, sample }: TracingConfig, log: Logger): Tracing {
  const exporter = new OTLPTraceExporter({ url: endpoint, headers, timeoutMillis: 5 * SECOND });
  const send = exporter.export.bind(exporter);
  exporter.export = (spans, done) =>
    send(spans, (result) => {
      if (result.error)
        log.warn({ error: messageOf(result.error), spans: spans.length }, "cannot send traces");
      done(result);
    });
  const provider = new BasicTracerProvider({
    resource: resourceFromAttributes({ "service.name": "driftwarden", "service.version": MANIFEST.version }),
    sampler: new ParentBasedSampler({ root: new TraceIdRatioBasedSampler(sample) }),
    spanProcessors: [new BatchSpanProcessor(exporter)],
  });
  const tracer = provider.getTracer("driftwarden");
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  useTracer((name, { attributes, onlyWithin }, work) => {
    // A loop that a request once woke still has that request's span as its context.
    const isWithin = trace.getActiveSpan()?.isRecording() === true;
    if (onlyWithin && !isWithin) return work();
    return tracer.startActiveSpan(name, { attributes, root: !isWithin }, async (span) => {
      try {
        return await work();
      } catch (error) {
        span
          .setStatus({ code: SpanStatusCode.ERROR })
          .setAttribute("error.type", error instanceof Error ? error.name : "_OTHER");
        throw error;
      } finally {
        span.end();
      }
    });
  });
  return {
    around: (app) => (request, response) => {
      if (UNTRACED.test(request.url ?? "")) return app(request, response);
      const [, traceId, spanId, flags = ""] = TRACEPARENT.exec(String(request.headers.traceparent)) ?? [];
      const caller = traceId &&
        spanId && { traceId, spanId, traceFlags: Number.parseInt(flags, 16), isRemote: true };
      const parent = caller ? trace.setSpanContext(ROOT_CONTEXT, caller) : ROOT_CONTEXT;
      tracer.startActiveSpan(String(request.method), { kind: SpanKind.SERVER }, parent, (span) => {
        response.once("close", () => {
          const [route, status] = [(request as Request).route?.path, response.statusCode];
          if (route) span.updateName(`${request.method} ${route}`).setAttribute("http.route", route);
          span.setAttributes({ "http.request.method": request.method, "http.response.status_code": status });
          if (status >= 500) span.setStatus({ code: SpanStatusCode.ERROR });
          span.end();
        });
        app(request, response);
      });
    },
    async stop() {
      useTracer(undefined);
      // The exporter has logged why.
      await provider.shutdown().catch(() => undefined);
      context.disable();
    },
  };
}

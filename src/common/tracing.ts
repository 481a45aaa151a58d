export interface SpanDetails {
  attributes?: Record<string, string | number>;
  /** Whether it is recorded only as a part of other work. Loops that poll would otherwise bury the rest. */
  onlyWithin?: boolean;
}

export type Tracer = <T>(name: string, details: SpanDetails, work: () => Promise<T>) => Promise<T>;

let tracer: Tracer | undefined;

/** OpenTelemetry is loaded only where it is configured, and is put in place through this. */
export function useTracer(next: Tracer | undefined): void {
  tracer = next;
}

/** Does some work, as a span if the service is traced. */
export const traced: Tracer = (name, details, work) => (tracer ? tracer(name, details, work) : work());

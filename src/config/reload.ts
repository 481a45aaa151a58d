import { isDeepStrictEqual } from "node:util";
import type { Config } from "./schema.js";

const sending = ({ tracing: { link: _, ...rest } }: Config): object => rest;

/** A new configuration with the keys that only a restart can change as they were, and those of them that differ. */
export function reloadable(running: Config, next: Config): { config: Config; needRestart: string[] } {
  const {
    storage,
    kafka,
    server: { host, port, tls },
  } = running;
  const pairs = {
    storage: [storage, next.storage],
    kafka: [kafka, next.kafka],
    tracing: [sending(running), sending(next)],
    "server.host": [host, next.server.host],
    "server.port": [port, next.server.port],
    "server.tls": [tls, next.server.tls],
  };
  return {
    config: {
      ...next,
      storage,
      kafka,
      tracing: { ...running.tracing, link: next.tracing.link },
      server: { ...next.server, host, port, tls },
    },
    needRestart: Object.entries(pairs).flatMap(([key, [was, is]]) => (isDeepStrictEqual(was, is) ? [] : key)),
  };
}

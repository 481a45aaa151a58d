import { readFileSync } from "node:fs";
import net from "node:net";
import tls from "node:tls";
import { InputError, messageOf } from "../../common/errors.js";
import { MINUTE } from "../../common/time.js";
import type { KafkaConfig } from "../../config/kafka.js";

/** Reads the certificate files. Throws an InputError if they cannot be used. */
export function secureContextOf(settings: KafkaConfig["tls"]): tls.SecureContext | undefined {
  if (settings === false) return undefined;
  const { ca, cert, key } = settings === true ? {} : settings;
  const read = (path: string | undefined): Buffer | undefined => (path ? readFileSync(path) : undefined);
  try {
    const trusted = read(ca);
    // Node would take any bytes, and then trust nobody.
    if (trusted && !trusted.includes("CERTIFICATE-----")) throw new Error(`${ca} holds no PEM certificate`);
    return tls.createSecureContext({ ca: trusted, cert: read(cert), key: read(key) });
  } catch (error) {
    throw new InputError(`kafka.tls cannot be used: ${messageOf(error)}`);
  }
}

/** One client's sockets. Closing them all is the only sure way to end kafkajs's retries and requests. */
export class Sockets {
  readonly #secureContext: tls.SecureContext | undefined;
  readonly #open = new Set<net.Socket>();
  #closed = false;

  constructor(settings: KafkaConfig["tls"]) {
    this.#secureContext = secureContextOf(settings);
  }

  open(host: string, port: number, onConnect: () => void): net.Socket {
    if (this.#closed) throw new Error("the client is closed");
    const secureContext = this.#secureContext;
    const socket = secureContext
      ? tls.connect({ host, port, secureContext, servername: net.isIP(host) ? undefined : host }, onConnect)
      : net.connect({ host, port }, onConnect);
    this.#open.add(socket);
    return socket.setKeepAlive(true, MINUTE).once("close", () => this.#open.delete(socket));
  }

  close(): void {
    this.#closed = true;
    for (const socket of this.#open) socket.destroy(new Error("the client is closed"));
  }
}

import type { NodemailerError, SendMailOptions, SMTPTransportOptions } from "nodemailer";
import { withDeadline } from "../../common/deadline.js";
import { plural } from "../../common/text.js";
import { SECOND } from "../../common/time.js";
import type { ChannelOf } from "../../config/channels.js";
import { DeliveryError } from "../delivery.js";
import type { Notification } from "../notification.js";
import type { Channel } from "./channel.js";
import { emailContent } from "./email-content.js";
import { wordMessage } from "./message.js";

type Config = ChannelOf<"email">;

/** Longer than for HTTP: some servers pause before their greeting, and scan a message before taking it. */
const TIMEOUT = 30 * SECOND;
const PORTS = { starttls: 587, implicit: 465, none: 25 };

const STAGES = new Map([
  ["EAUTH", "the login"],
  ["ETLS", "STARTTLS"],
  ["EENVELOPE", "the sender"],
  ["EMESSAGE", "the message"],
]);

function transportOptions({ host, port, tls, username, password }: Config): SMTPTransportOptions {
  return {
    host,
    port: port ?? PORTS[tls],
    secure: tls === "implicit",
    requireTLS: tls === "starttls",
    ignoreTLS: tls === "none",
    ...(username && { auth: { user: username, pass: password } }),
  };
}

function mailOf({ from, to }: Config, notification: Notification): SendMailOptions {
  const { thread, sequence, at } = notification;
  const domain = /@([a-z\d.-]+)>?$/i.exec(from)?.[1] ?? "driftwarden.invalid";
  const idOf = (place: number): string => `<${thread}.${place}@${domain}>`;
  return {
    from,
    to,
    date: new Date(at),
    messageId: idOf(sequence),
    ...(sequence > 0 && { inReplyTo: idOf(0), references: idOf(0) }),
    // Keeps out-of-office replies away.
    headers: { "Auto-Submitted": "auto-generated" },
    ...emailContent(wordMessage(notification)),
  };
}

const isFinal = ({ responseCode = 0 }: NodemailerError): boolean => responseCode >= 500;

/** Codes alone, since a server's words can repeat the login and the library's name the host. */
function failureOf(error: NodemailerError): DeliveryError {
  const { code = error.name, responseCode, message } = error;
  if (responseCode) {
    const stage = STAGES.get(code) ?? "the connection";
    return new DeliveryError(`the mail server refused ${stage} (${responseCode})`, {
      permanent: isFinal(error),
    });
  }
  if (/certificate/i.test(message)) return new DeliveryError("the mail server's certificate is not trusted");
  return new DeliveryError(`cannot connect (${/\bE[A-Z_]{4,}\b/.exec(message)?.[0] ?? code})`);
}

/** Returns the recipients that the server refused. */
async function submit(
  config: Config,
  mail: SendMailOptions,
  signal: AbortSignal,
): Promise<NodemailerError[]> {
  const { createTransport } = await import("nodemailer");
  return withDeadline(TIMEOUT, signal, async (deadline) => {
    try {
      const sent = await createTransport(transportOptions(config)).sendMail({ ...mail, signal: deadline });
      return sent.rejectedErrors ?? [];
    } catch (thrown) {
      const error = thrown as NodemailerError;
      if (error.rejectedErrors?.length) return error.rejectedErrors;
      throw deadline.aborted ? new DeliveryError("no answer in time") : failureOf(error);
    }
  });
}

export function emailChannel(config: Config): Channel {
  /** By delivery, the recipients still to reach, so that a retry does not write to the others again. */
  const unreached = new Map<string, string[]>();
  return {
    async send(notification, { id, signal }) {
      const envelope = { from: config.from, to: unreached.get(id) ?? config.to };
      const refused = await submit(config, { ...mailOf(config, notification), envelope }, signal);
      unreached.delete(id);
      if (refused.length === 0) return undefined;
      const permanent = refused.every(isFinal);
      const recipients = refused.flatMap(({ recipient }) => recipient ?? []);
      if (!permanent) unreached.set(id, recipients);
      const codes = [...new Set(refused.map(({ responseCode }) => responseCode))].join(", ");
      const share = `${refused.length} of ${plural(config.to.length, "recipient")}`;
      throw new DeliveryError(`the mail server refused ${share} (${codes})`, { permanent });
    },
  };
}

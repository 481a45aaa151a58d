import { once } from "node:events";
import { buffer } from "node:stream/consumers";
import { simpleParser } from "mailparser";
import { SMTPServer } from "smtp-server";
import { onTestFinished } from "vitest";

export const smtpError = (responseCode) => Object.assign(new Error("no, hunter2"), { responseCode });

/** A real SMTP server for one test. `refuse` maps a recipient, or "DATA", to a reply code. */
export async function startSmtp(options = {}) {
  const [mails, refuse] = [[], new Map()];
  const verdict = (key) => (refuse.has(key) ? smtpError(refuse.get(key)) : null);
  const server = new SMTPServer({
    authOptional: true,
    disableReverseLookup: true,
    closeTimeout: 100,
    // Without a key of its own, the server would offer TLS with a public one, and warn of that.
    disabledCommands: options.key ? [] : ["STARTTLS"],
    onRcptTo: ({ address }, _session, done) => done(verdict(address)),
    async onData(stream, { envelope, secure, user }, done) {
      const raw = await buffer(stream);
      const recipients = envelope.rcptTo.map(({ address }) => address);
      const mail = { ...(await simpleParser(raw)), raw: raw.toString(), recipients, secure, user };
      if (!refuse.has("DATA")) mails.push(mail);
      done(verdict("DATA"));
    },
    ...options,
  });
  // Clients that hang up, as on an untrusted certificate, are what some tests are about.
  server.on("error", () => {});
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => new Promise((done) => server.close(done)));
  const config = {
    type: "email",
    host: "127.0.0.1",
    port: server.server.address().port,
    tls: "none",
    from: "Driftwarden <dw@example.com>",
    to: ["a@example.com", "B <b@example.com>"],
  };
  return { mails, refuse, config };
}

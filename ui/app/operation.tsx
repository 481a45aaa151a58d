import type { ComponentChildren, VNode } from "preact";
import { useContext, useState } from "preact/hooks";
import { request, signal } from "./api.js";
import { Dialog } from "./dialog.js";
import { Session } from "./session.js";

const NAME = "driftwarden.name";

interface Props<Answer> {
  verb: string;
  /** The dialog's title: exactly what will happen. */
  question: string;
  path: string;
  method?: "POST" | "DELETE";
  /** By default, the fields that were filled in. */
  body?: (fields: Record<string, string>) => object;
  /** What to say afterwards. It may throw, to keep the dialog open. */
  outcome(answer: Answer): string;
  primary?: boolean;
  children?: ComponentChildren;
}

/** A button that changes something, after asking. */
export function Operation<Answer>(props: Props<Answer>): VNode {
  const { verb, question, path, method, body = (fields) => fields, outcome, primary, children } = props;
  const { announce } = useContext(Session);
  const [asking, setAsking] = useState(false);
  const carryOut = async (form: FormData): Promise<void> => {
    const fields = Object.fromEntries(
      [...form].flatMap(([name, value]) => (value ? [[name, String(value)]] : [])),
    );
    if (fields.by) localStorage.setItem(NAME, fields.by);
    announce(outcome(await request<Answer>(path, body(fields), { method })));
  };
  // Not before, or a refresh could take the dialog away while it shows a refusal.
  const close = (): void => {
    setAsking(false);
    signal("refresh");
  };
  return (
    <>
      <button type="button" class={primary ? "primary" : undefined} onClick={() => setAsking(true)}>
        {verb}
      </button>
      {asking && (
        <Dialog title={question} verb={verb} onSubmit={carryOut} onClose={close}>
          {children}
        </Dialog>
      )}
    </>
  );
}

/** A token says who is asking; without tokens, people say so themselves. */
export function Who(): VNode | null {
  if (useContext(Session).me.name !== null) return null;
  return (
    <label>
      Your name, for the record
      <input name="by" maxLength={200} defaultValue={localStorage.getItem(NAME) ?? ""} />
    </label>
  );
}

export function WhoAndWhy({ required = false }: { required?: boolean }): VNode {
  return (
    <>
      <label>
        {required ? "Reason" : "Reason (optional)"}
        <input name="reason" maxLength={1000} required={required} autocomplete="off" />
      </label>
      <Who />
    </>
  );
}

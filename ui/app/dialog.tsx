import type { ComponentChildren, VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { messageOf } from "../../src/common/errors.js";

interface Props {
  title: string;
  /** On the button that submits. */
  verb: string;
  /** If it throws, the dialog stays open and shows why. */
  onSubmit(form: FormData): unknown;
  onClose(): void;
  children: ComponentChildren;
}

/** Runs a form's `work` on submit, once at a time, and keeps what it threw. */
export function useSubmit(work: (form: FormData) => unknown): {
  busy: boolean;
  fault: VNode | null;
  submit(event: Event): void;
} {
  const [state, setState] = useState<{ busy: boolean; error?: string }>({ busy: false });
  const submit = async (event: Event): Promise<void> => {
    event.preventDefault();
    if (state.busy) return;
    setState({ busy: true });
    try {
      await work(new FormData(event.currentTarget as HTMLFormElement));
      setState({ busy: false });
    } catch (error) {
      setState({ busy: false, error: messageOf(error) });
    }
  };
  const fault = state.error ? (
    <p class="notice critical" role="alert">
      {state.error}
    </p>
  ) : null;
  return { busy: state.busy, fault, submit };
}

/** The browser's own modal, which holds the focus, gives it back, and closes on Escape. */
export function Dialog({ title, verb, onSubmit, onClose, children }: Props): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current?.showModal(), []);
  const { busy, fault, submit } = useSubmit(async (form) => {
    await onSubmit(form);
    dialog.current?.close();
  });
  return (
    <dialog ref={dialog} aria-label={title} onClose={onClose}>
      <form onSubmit={submit}>
        <h2>{title}</h2>
        {children}
        {fault}
        <div class="buttons end">
          <button type="button" onClick={() => dialog.current?.close()}>
            Cancel
          </button>
          <button type="submit" class="primary" aria-disabled={busy}>
            {busy ? "Working…" : verb}
          </button>
        </div>
      </form>
    </dialog>
  );
}

/** Dialogs, forms and the sections of a panel. */

import {
  type ReactNode,
  type SyntheticEvent,
  useEffect,
  useEffectEvent,
  useId,
  useRef,
  useState,
} from "react";
import { createPortal } from "react-dom";
import { Guard } from "./Guard";

interface DialogProps {
  title: string;
  onClose: () => void;
  wide?: boolean;
  children: ReactNode;
}

export function Dialog({ title, onClose, wide, children }: DialogProps) {
  const element = useRef<HTMLDialogElement>(null);
  const heading = useId();
  useEffect(() => {
    const opener = document.activeElement as HTMLElement | null;
    element.current?.showModal();
    return () => opener?.focus();
  }, []);
  return createPortal(
    <dialog ref={element} className={wide ? "wide" : ""} aria-labelledby={heading} onClose={onClose}>
      <header>
        <h2 id={heading}>{title}</h2>
        <button type="button" className="quiet" onClick={onClose}>
          Close
        </button>
      </header>
      <Guard name="This dialog">{children}</Guard>
    </dialog>,
    document.body,
  );
}

interface FormProps {
  submit: string;
  onSubmit: () => Promise<unknown>;
  disabled?: boolean;
  secondary?: boolean;
  /** Nothing has changed, so there is no button. */
  idle?: boolean;
  extra?: ReactNode;
  children?: ReactNode;
}

const unapplied = new Set<() => Promise<boolean>>();

/** Applies what has been typed into any form with an Apply button, so that what the page shows is what runs. */
export async function applyForms() {
  // One after another, since two forms may change the same list.
  // oxlint-disable-next-line no-await-in-loop
  for (const apply of Array.from(unapplied))
    if (!(await apply())) throw new Error("A form could not be applied. Put it right first.");
}

/** A refusal is shown beside the button, and what was typed stays. */
export function Form({ submit, onSubmit, disabled, secondary, idle, extra, children }: FormProps) {
  const [error, setError] = useState("");
  const [busy, setBusy] = useState(false);
  const element = useRef<HTMLFormElement>(null);
  async function apply() {
    if (!element.current?.reportValidity()) return false;
    setBusy(true);
    setError("");
    const problem = await onSubmit().then(
      () => null,
      (refusal: Error) => refusal.message,
    );
    setError(problem ?? "");
    setBusy(false);
    return problem === null;
  }
  function send(event: SyntheticEvent) {
    event.preventDefault();
    event.stopPropagation();
    if (!busy && !idle) void apply();
  }
  const applyLatest = useEffectEvent(apply);
  useEffect(() => {
    if (idle !== false) return;
    const entry = () => applyLatest();
    unapplied.add(entry);
    return () => void unapplied.delete(entry);
  }, [idle]);
  return (
    <form ref={element} className="stack" onSubmit={send}>
      {children}
      {error && <Notice kind="error">{error}</Notice>}
      <div className="row end" hidden={idle}>
        {extra}
        <button className={secondary ? "" : "primary"} aria-busy={busy} disabled={disabled}>
          {submit}
        </button>
      </div>
    </form>
  );
}

export function Notice({
  kind = "warning",
  children,
}: {
  kind?: "error" | "warning" | "note";
  children: ReactNode;
}) {
  return (
    <div className={`notice ${kind}`} role={kind === "error" ? "alert" : undefined}>
      {children}
    </div>
  );
}

export function Notices({ texts, kind }: { texts: string[]; kind?: "warning" | "note" }) {
  return [...new Set(texts)].map((text) => (
    <Notice key={text} kind={kind}>
      {text}
    </Notice>
  ));
}

/** A part of a panel that folds. Its content exists only while it is open, and fails alone. */
export function Section({
  title,
  aside,
  open = false,
  children,
}: {
  title: string;
  aside?: ReactNode;
  open?: boolean;
  children: ReactNode;
}) {
  const [isOpen, setOpen] = useState(open);
  return (
    <details
      className="section"
      open={isOpen}
      onToggle={(event) => event.target === event.currentTarget && setOpen(event.currentTarget.open)}
    >
      <summary>
        <span>{title}</span>
        {aside && <small>{aside}</small>}
      </summary>
      {isOpen && (
        <div className="stack">
          <Guard name={`“${title}”`}>{children}</Guard>
        </div>
      )}
    </details>
  );
}

export function Facts({ items }: { items: (readonly [string, ReactNode] | false | null | undefined)[] }) {
  return (
    <dl className="facts">
      {items.map(
        (item) =>
          item && (
            <div key={item[0]}>
              <dt>{item[0]}</dt>
              <dd>{item[1]}</dd>
            </div>
          ),
      )}
    </dl>
  );
}

export function Table({ header, children }: { header: ReactNode[]; children: ReactNode }) {
  return (
    <table>
      <thead>
        <tr>
          {header.map((name, at) => (
            <th key={at}>{name || <span className="hidden">Actions</span>}</th>
          ))}
        </tr>
      </thead>
      <tbody>{children}</tbody>
    </table>
  );
}

export const Swatch = ({ colour }: { colour: string }) => (
  <span className="swatch" style={{ background: colour }} />
);

/** Buttons and form fields. */

import {
  type ButtonHTMLAttributes,
  type DragEvent,
  type InputHTMLAttributes,
  type ReactNode,
  useId,
  useState,
} from "react";
import { toast } from "./toasts";

export const attempt = (work: Promise<unknown> | unknown) =>
  Promise.resolve(work).catch((error: Error) => toast(error.message));

/** A button whose work may fail. It stays pressable meanwhile, since a stuck request must never block Hold. */
export function Action({ run, ...rest }: { run: () => unknown } & ButtonHTMLAttributes<HTMLButtonElement>) {
  const [busy, setBusy] = useState(0);
  async function press() {
    setBusy((n) => n + 1);
    await attempt(run());
    setBusy((n) => n - 1);
  }
  return <button type="button" aria-busy={busy > 0} onClick={press} {...rest} />;
}

interface Labelled {
  label: string;
  hint?: ReactNode;
}

function Field({
  label,
  hint,
  control,
}: Labelled & { control: (link: { id: string; "aria-describedby"?: string }) => ReactNode }) {
  const id = useId();
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      {control({ id, "aria-describedby": hint ? `${id}-hint` : undefined })}
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

type InputProps = Omit<InputHTMLAttributes<HTMLInputElement>, "value" | "onChange">;

export function TextField({
  label,
  hint,
  value,
  onChange,
  ...rest
}: Labelled & InputProps & { value: string; onChange: (value: string) => void }) {
  return (
    <Field
      label={label}
      hint={hint}
      control={(link) => (
        <input {...link} value={value} onChange={(e) => onChange(e.target.value)} {...rest} />
      )}
    />
  );
}

/** An empty field is null. */
export function NumberField({
  value,
  onChange,
  ...rest
}: Labelled & InputProps & { value: number | null | undefined; onChange: (value: number | null) => void }) {
  const [typed, setTyped] = useState("");
  const parse = (text: string) => (text === "" ? null : Number(text));
  // What is being typed, such as "1.50", stays as it is while it means the same number.
  const text = parse(typed) === (value ?? null) ? typed : String(value ?? "");
  const type = (next: string) => {
    setTyped(next);
    onChange(parse(next));
  };
  return <TextField type="number" step="any" value={text} onChange={type} {...rest} />;
}

export function Select<T extends string>({
  label,
  hint,
  value,
  options,
  onChange,
}: Labelled & { value: T; options: readonly (readonly [T, string])[]; onChange: (value: T) => void }) {
  return (
    <Field
      label={label}
      hint={hint}
      control={(link) => (
        <select {...link} value={value} onChange={(event) => onChange(event.target.value as T)}>
          {options.map(([option, text]) => (
            <option key={option} value={option}>
              {text}
            </option>
          ))}
        </select>
      )}
    />
  );
}

export const asOptions = <T extends string>(names: readonly T[]) =>
  names.map((name) => [name, name] as const);

export function Check({
  label,
  hint,
  checked,
  onChange,
  radio,
}: Labelled & { checked: boolean; onChange: (checked: boolean) => void; radio?: string }) {
  return (
    <label className="check">
      <input
        type={radio ? "radio" : "checkbox"}
        name={radio}
        checked={checked}
        onChange={(event) => onChange(event.target.checked)}
      />
      <span>
        {label}
        {hint && <small>{hint}</small>}
      </span>
    </label>
  );
}

/** Takes a file by choosing or by dropping. */
export function FilePicker({ label, hint, onFile }: Labelled & { onFile: (file: File) => unknown }) {
  const [state, setState] = useState<"idle" | "over" | "busy">("idle");
  async function take(file: File | undefined) {
    setState("busy");
    if (file) await attempt(onFile(file));
    setState("idle");
  }
  function drop(event: DragEvent) {
    event.preventDefault();
    void take(event.dataTransfer.files[0]);
  }
  return (
    <label className={`drop ${state}`}>
      <input
        type="file"
        aria-label={label}
        onDragEnter={() => setState("over")}
        onDragLeave={() => setState("idle")}
        onDrop={drop}
        onChange={({ target }) => void take(target.files?.[0]).then(() => (target.value = ""))}
      />
      <strong>{state === "busy" ? "Reading…" : label}</strong>
      {hint && <small>{hint}</small>}
    </label>
  );
}

import { useEffect, useState } from "react";

const TOAST = "isopleth:toast";

interface Toast {
  text: string;
  kind: "error" | "note";
}

export function toast(text: string, kind: Toast["kind"] = "error") {
  dispatchEvent(new CustomEvent<Toast>(TOAST, { detail: { text, kind } }));
}

/** An error stays until it is dismissed or replaced: a refused command must not go unseen. */
export function Toasts() {
  const [shown, show] = useState<Toast | null>(null);
  useEffect(() => {
    const listen = (event: Event) => show((event as CustomEvent<Toast>).detail);
    addEventListener(TOAST, listen);
    return () => removeEventListener(TOAST, listen);
  }, []);
  useEffect(() => {
    const timer = shown?.kind === "note" ? setTimeout(() => show(null), 7000) : undefined;
    return () => clearTimeout(timer);
  }, [shown]);

  return (
    shown && (
      <div className={`toast ${shown.kind}`} role={shown.kind === "error" ? "alert" : "status"}>
        <span>{shown.text}</span>
        <button onClick={() => show(null)}>Dismiss</button>
      </div>
    )
  );
}

import { useEffect, useEffectEvent, useId, useRef, useState } from "react";
import { attempt } from "./controls";

export interface Question {
  title: string;
  text: string;
  /** The words on the button that goes ahead. */
  yes: string;
}

// Where the last press was, as a share of the window's height.
let pressedAt = 1;
addEventListener("pointerdown", ({ clientY }) => (pressedAt = clientY / innerHeight), true);

interface Props {
  question: Question;
  onYes: () => unknown;
  onClose: () => void;
}

/**
 * Asks before something is done. It is not modal, so that Hold is always one press away: a press anywhere else
 * answers no and still counts. It opens away from the finger, with Cancel in focus, so a double press confirms nothing.
 */
export function QuestionSheet({ question: { title, text, yes }, onYes, onClose }: Props) {
  const sheet = useRef<HTMLDivElement>(null);
  const cancel = useRef<HTMLButtonElement>(null);
  const [side] = useState(() => (pressedAt < 0.5 ? "low" : "high"));
  const id = useId();

  const hear = useEffectEvent((event: PointerEvent | KeyboardEvent) => {
    const isOutside = !sheet.current!.contains(event.target as Node);
    const isPress = !("key" in event) || event.key === "Enter" || event.key === " ";
    if ((isPress && isOutside) || ("key" in event && event.key === "Escape")) onClose();
  });
  useEffect(() => {
    const [opener, element] = [document.activeElement as HTMLElement | null, sheet.current];
    const listen = (event: PointerEvent | KeyboardEvent) => hear(event);
    cancel.current!.focus();
    addEventListener("pointerdown", listen, true);
    addEventListener("keydown", listen, true);
    return () => {
      removeEventListener("pointerdown", listen, true);
      removeEventListener("keydown", listen, true);
      const focused = document.activeElement;
      if (focused === document.body || element?.contains(focused)) opener?.focus({ preventScroll: true });
    };
  }, []);

  function goAhead() {
    onClose();
    void attempt(onYes());
  }
  return (
    <div
      ref={sheet}
      className={`question stack ${side}`}
      role="alertdialog"
      aria-labelledby={id}
      aria-describedby={`${id}-text`}
    >
      <h2 id={id}>{title}</h2>
      <p id={`${id}-text`}>{text}</p>
      <div className="row end">
        <button ref={cancel} onClick={onClose}>
          Cancel
        </button>
        <button className="primary" onClick={goAhead}>
          {yes}
        </button>
      </div>
    </div>
  );
}

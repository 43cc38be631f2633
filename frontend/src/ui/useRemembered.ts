import { useState } from "react";

/** A choice that this browser remembers. */
export function useRemembered(key: string, fallback: string): [string, (value: string) => void] {
  const [value, setValue] = useState(() => localStorage.getItem(key) ?? fallback);
  const remember = (next: string) => {
    localStorage.setItem(key, next);
    setValue(next);
  };
  return [value, remember];
}

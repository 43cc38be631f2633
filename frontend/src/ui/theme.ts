import { useSyncExternalStore } from "react";

const KEY = "isopleth-theme";
const root = document.documentElement;

root.dataset.theme =
  localStorage.getItem(KEY) ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");

export function toggleTheme() {
  localStorage.setItem(KEY, (root.dataset.theme = root.dataset.theme === "dark" ? "light" : "dark"));
  dispatchEvent(new Event(KEY));
}

function subscribe(notify: () => void) {
  addEventListener(KEY, notify);
  return () => removeEventListener(KEY, notify);
}

export const useTheme = () => useSyncExternalStore(subscribe, () => root.dataset.theme);

/** A colour from the style sheet, for what is drawn on a canvas. */
export const themeColour = (name: string) => getComputedStyle(root).getPropertyValue(`--${name}`).trim();

import type { ReactNode } from "react";
import { useMe } from "./session";
import { toggleTheme, useTheme } from "./theme";

export const Logo = () => (
  <svg className="logo" viewBox="0 0 32 32" aria-hidden="true">
    <path d="M4 18C2 9 10 3 18 3s13 7 11 15-8 12-15 11S5 23 4 18Z" />
    <path d="M10 17c0-5 4-8 8-8s6 3 6 7-4 7-8 7-6-2-6-6Z" />
    <circle cx="17.5" cy="15.5" r="1.5" />
  </svg>
);

export function TopBar({ children }: { children?: ReactNode }) {
  const me = useMe();
  const theme = useTheme();
  return (
    <header className="top-bar">
      <a className="brand" href="#/" aria-label="Isopleth: all missions">
        <Logo />
        <span>Isopleth</span>
      </a>
      <div className="top-middle">{children}</div>
      <button
        className="quiet"
        onClick={toggleTheme}
        aria-label={`Switch to the ${theme === "dark" ? "light" : "dark"} theme`}
      >
        {theme === "dark" ? "Light" : "Dark"}
      </button>
      <a className="button quiet account" href="#/account" title={`Signed in as ${me.name}, ${me.role}`}>
        {me.name}
      </a>
    </header>
  );
}

/** Draws a component with what it would find round it on the page. */

import { QueryClientProvider } from "@tanstack/react-query";
import { act, render, screen } from "@testing-library/react";
import userEvent from "@testing-library/user-event";
import type { ReactNode } from "react";
import { createStore } from "zustand/vanilla";
import { queryClient } from "../api/queries";
import type { Role, Update } from "../api/types";
import type { Connection } from "../live/connection";
import { applyUpdate } from "../live/state";
import { LiveContext } from "../live/store";
import { WorkspaceProvider } from "../mission/WorkspaceProvider";
import { SessionContext } from "../ui/session";
import { Toasts } from "../ui/toasts";
import { aGround, aMission, aRobot, aRoute, NOW } from "./examples";

export function show(component: ReactNode, role: Role = "operator") {
  render(
    <QueryClientProvider client={queryClient}>
      <SessionContext value={{ name: "me", role, user_id: "u1" }}>
        {component}
        <Toasts />
      </SessionContext>
    </QueryClientProvider>,
  );
}

/** In a running mission with one real boat, Heron, unless `snapshot` differs. Returns how to send a change. */
export function showInMission(component: ReactNode, snapshot: Partial<Update> = {}, role?: Role) {
  const store = createStore<Connection>(() => ({ live: null, status: "open", now: 0 }));
  function receive(change: Partial<Update>) {
    // Through JSON, as over the socket, so that nothing in it is an object that the page has seen before.
    const update: Update = JSON.parse(JSON.stringify({ type: "change", now: NOW, ...change }));
    act(() =>
      store.setState(({ live }) => ({ live: applyUpdate(live, update), now: Date.parse(update.now) })),
    );
  }
  const usual = {
    mission: aMission(),
    ground: aGround(),
    robots: [aRobot("Heron")],
    routes: [aRoute("heron")],
  };
  receive({ type: "snapshot", ...usual, ...snapshot });
  show(
    <LiveContext value={store}>
      <WorkspaceProvider>{component}</WorkspaceProvider>
    </LiveContext>,
    role,
  );
  return receive;
}

export const button = (name: string | RegExp) => screen.getByRole("button", { name });

export const press = (name: string | RegExp) => userEvent.click(button(name));

export async function fill(label: string, text: string) {
  await userEvent.clear(screen.getByLabelText(label));
  if (text) await userEvent.paste(text);
}

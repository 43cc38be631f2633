import { screen, waitFor } from "@testing-library/react";
import { expect, test } from "vitest";
import { App } from "../App";
import { NOW } from "../testing/examples";
import { fill, press, show } from "../testing/render";
import { server } from "../testing/server";
import { Account } from "./Account";
import { People } from "./People";

test("a wrong password says so, and the right one opens the missions", async () => {
  server.refuse("GET /session", "Sign in first.", 401);
  server.refuse("POST /session", "Wrong name or password.", 401);
  show(<App />);
  await screen.findByLabelText("Name");
  await fill("Name", "viewer");
  await fill("Password", "wrong horse");
  await press("Sign in");
  expect(await screen.findByRole("alert")).toHaveTextContent("Wrong name or password.");

  server.answer("POST /session", {});
  server.answer("GET /session", { name: "viewer", role: "viewer", user_id: "u1" });
  await press("Sign in");
  expect(await screen.findByRole("heading", { name: "Missions" })).toBeVisible();
});

test("a session that has ended leads back to signing in", async () => {
  server.answer("GET /session", { name: "viewer", role: "viewer", user_id: "u1" });
  server.refuse("GET /missions", "Sign in first.", 401);
  show(<App />);
  expect(await screen.findByRole("button", { name: "Sign in" })).toBeVisible();
});

test("the list of tokens follows the making and the revoking of one", async () => {
  server.answer("GET /tokens", []);
  server.answer("POST /tokens", { token: "a-script-token" });
  show(<Account />);
  await fill("What it is for", "nightly export");
  server.answer("GET /tokens", [{ id: "t1", name: "nightly export", role: "viewer", created_at: NOW }]);
  await press("Make token");
  expect(await screen.findByRole("cell", { name: "nightly export" })).toBeVisible();
  expect(screen.getByText("a-script-token")).toBeVisible();

  server.answer("GET /tokens", []);
  await press("Revoke");
  await waitFor(() => expect(screen.queryByRole("table")).toBeNull());
  expect(server.changes.at(-1)).toEqual(["DELETE /tokens/t1"]);
});

test("a person's password stays unless a new one is typed", async () => {
  server.answer("GET /users", [{ id: "u2", name: "viewer", role: "viewer" }]);
  show(<People />, "admin");
  await screen.findByRole("table");
  await press("Change");
  await press("Save");
  expect(server.changes).toEqual([["PATCH /users/u2", { role: "viewer", password: null }]]);
});

import { screen } from "@testing-library/react";
import userEvent from "@testing-library/user-event";
import { expect, test } from "vitest";
import { aGround } from "../testing/examples";
import { press, showInMission } from "../testing/render";
import { server } from "../testing/server";
import { Clearance } from "./Clearance";

test("the clearance is set in mid-mission, warns of what it costs, and goes back to automatic", async () => {
  const receive = showInMission(<Clearance />);
  const field = screen.getByLabelText("Clearance from land (m)");
  await userEvent.type(field, "30");
  await press("Set the clearance");
  const clearance_warnings = ["It closes a channel."];
  receive({ ground: aGround({ clearance: 30, clearance_is_automatic: false, clearance_warnings }) });
  expect(screen.getByText("It closes a channel.")).toBeVisible();
  await userEvent.clear(field);
  await press("Set the clearance");
  expect(server.changes).toEqual([
    ["PATCH /missions/bay", { clearance: 30 }],
    ["PATCH /missions/bay", { clearance: null }],
  ]);
});

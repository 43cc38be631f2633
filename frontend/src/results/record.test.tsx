import { screen } from "@testing-library/react";
import userEvent from "@testing-library/user-event";
import { expect, test } from "vitest";
import { aMission, aRobot } from "../testing/examples";
import { button, press, showInMission } from "../testing/render";
import { server } from "../testing/server";
import { LeftOut } from "./LeftOut";
import { SimulatedSamples } from "./SimulatedSamples";

test("samples from after the end can be counted, or moved to another mission", async () => {
  const flagged = [{ reason: "taken after the mission ended", count: 40 }];
  server.answer("GET /missions/bay/review", { flagged, rejected: [], unknown_names: [], movable: 40 });
  server.answer("GET /missions", [aMission(), aMission({ id: "july", name: "July" })]);
  showInMission(<LeftOut />);
  await userEvent.click(await screen.findByRole("button", { name: "Move 40 samples" }));
  await press(/Count them/);
  expect(server.changes).toEqual([
    ["POST /missions/bay/samples/move", { to: "july" }],
    ["DELETE /missions/bay/flags"],
  ]);
});

test("a reset asks first, and says what it keeps", async () => {
  const mission = aMission({ sample_count: 160, simulated_count: 5, has_simulated_results: true });
  showInMission(<SimulatedSamples />, { mission, robots: [aRobot("Heron", { simulator: {} as never })] });
  expect(screen.getByText("These results rest on 5 simulated samples, mixed with 155 real.")).toBeTruthy();
  await press("Reset simulation");
  expect(server.changes).toEqual([]);
  expect(screen.getByRole("alertdialog").textContent).toContain("It keeps 155 real samples.");
  await userEvent.click(button("Reset it"));
  expect(server.changes).toEqual([["POST /missions/bay/reset-simulation"]]);
});

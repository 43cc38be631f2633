import { screen } from "@testing-library/react";
import userEvent from "@testing-library/user-event";
import { expect, test } from "vitest";
import { ResultsPanel } from "../results/ResultsPanel";
import { aMission, aRobot } from "../testing/examples";
import { fill, press, showInMission } from "../testing/render";
import { server } from "../testing/server";
import { PlanPanel } from "./PlanPanel";

test("Start runs the goal that the form shows, and waits while that lacks its limit", async () => {
  showInMission(<PlanPanel />, {
    mission: aMission({ state: "draft" }),
    robots: [aRobot("Heron", { simulator: {} as never })],
  });
  const changes = () => server.changes.filter(([route]) => !route.endsWith("preview"));
  await userEvent.click(screen.getByLabelText("Trace a limit"));
  await press("Start simulation");
  expect(changes()).toEqual([]);
  await fill("Limit of depth (m)", "4");
  await press("Start simulation");
  const strategy = { name: "adaptive", settings: { goal: "threshold", threshold: 4 } };
  await expect.poll(changes).toEqual([["PATCH /missions/bay", { strategy }], ["POST /missions/bay/start"]]);
});

test("while the first map is computed, Results does not say that there are no samples", () => {
  showInMission(<ResultsPanel />, {
    mission: aMission({ state: "finished", sample_count: 504, is_updating: true }),
  });
  expect(screen.getByText("The map is being computed…")).toBeVisible();
  expect(screen.getByText("being updated…")).toBeVisible();
});

import { screen } from "@testing-library/react";
import { expect, test } from "vitest";
import { aMission } from "../testing/examples";
import { showInMission } from "../testing/render";
import { Goal } from "./Goal";

test("the goal is shown with its limit and what will end it, and then with why it ended", () => {
  const mission = aMission({
    strategy: { name: "adaptive", settings: { goal: "threshold", threshold: 2.5 } },
    budget: { samples: 500, minutes: 30, uncertainty: null },
  });
  const receive = showInMission(<Goal />, { mission });
  const goal = screen.getByRole("group", { name: "Goal" });
  expect(goal).toHaveTextContent("Trace a limit");
  expect(goal).toHaveTextContent("depth above 2.5 m. Ends at 500 samples, after 30 min or when");
  receive({ mission: { ...mission, end_reason: "The budget of 500 samples is used." } });
  expect(goal).toHaveTextContent("The budget of 500 samples is used. The robots are coming home.");
});

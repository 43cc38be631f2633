import { screen } from "@testing-library/react";
import { expect, test } from "vitest";
import type { Update } from "../api/types";
import { SettingsForm } from "../plan/SettingsForm";
import { aMission } from "../testing/examples";
import { fill, press, showInMission } from "../testing/render";
import { server } from "../testing/server";
import { Answer } from "./Answer";

const line = (value: string) => ({ label: "", value, interval: "" });
const answered = (question: string, limit: number | null) =>
  ({
    mission: aMission({ state: "finished" }),
    maps: [
      {
        variable: "depth",
        sample_count: 9,
        uncertainty: 1,
        error: null,
        notes: [],
        summary: { known: true, limit, doubt: { share: 0.2 } },
      },
    ],
    answers: [
      {
        variable: "depth",
        question,
        sentence: "So it is.",
        lines: [],
        hotspots: [{ place: "10, 20", peak: line("9 m"), extent: line("2 ha"), chance: "97%" }],
        still_uncertain: "20% of the area is still uncertain.",
      },
    ],
  }) as unknown as Partial<Update>;

test("hotspots are listed in order", () => {
  showInMission(<Answer view="operate" />, answered("hotspots", null));
  expect(screen.getAllByRole("row")[1]).toHaveTextContent("110, 209 m2 ha97%");
});

test("carrying on asks before anything changes, and then aims at the limit", async () => {
  showInMission(<Answer view="results" />, answered("limit", 4));
  await press("Carry on there");
  expect(server.changes).toEqual([]);
  await press("Carry on with it");
  const strategy = { name: "adaptive", settings: { goal: "threshold", threshold: 4 } };
  await expect
    .poll(() => server.changes)
    .toEqual([["PATCH /missions/bay", { strategy, steering: "depth" }], ["POST /missions/bay/start"]]);
  await expect.poll(() => location.hash).toBe("#/missions/bay/operate");
});

test("a form that changes a variable keeps what another has just changed", async () => {
  const variable = { ...aMission().variables[0], limit: 7 };
  server.answer("GET /missions/bay", aMission({ variables: [variable] }));
  showInMission(<SettingsForm />);
  await fill("Unit of variable 1", "ft");
  await press("Apply");
  await expect
    .poll(() => server.changes)
    .toEqual([["PATCH /missions/bay", { variables: [{ ...variable, unit: "ft" }] }]]);
});

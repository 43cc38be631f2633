import { screen, within } from "@testing-library/react";
import userEvent from "@testing-library/user-event";
import { beforeEach, expect, test, vi } from "vitest";
import { queryClient } from "../api/queries";
import type { Progress, Update } from "../api/types";
import { aMission, aRobot, NOW } from "../testing/examples";
import { button, press, showInMission } from "../testing/render";
import { server } from "../testing/server";
import { Workbench } from "./Workbench";

const HOLD_ALL = ["POST /missions/bay/commands", { command: "hold" }];
const PROGRESS: Progress = {
  id: 1,
  variable: "depth",
  time: NOW,
  sample_count: 5,
  uncertainty: 1,
  known: true,
  error: null,
};

// React logs each error that a boundary catches. The map fails in every test here, since jsdom cannot draw one.
beforeEach(() => void vi.spyOn(console, "error").mockImplementation(() => {}));

test("a map that fails leaves the panel and Hold all", async () => {
  showInMission(<Workbench view="operate" />);
  expect(screen.getByText("The map could not be shown.")).toBeVisible();
  expect(screen.getByRole("article", { name: "Heron" })).toBeVisible();
  await press("Hold all");
  expect(server.changes).toEqual([HOLD_ALL]);
});

test("a chart that fails leaves its panel and Hold all", async () => {
  queryClient.setQueryData(["plotly"], { react: () => Promise.reject(new Error("No room.")), purge() {} });
  showInMission(<Workbench view="operate" />, { progress: [PROGRESS] });
  expect(await screen.findByText("The chart could not be shown.")).toBeVisible();
  expect(button("Pause")).toBeEnabled();
  await press("Hold all");
  expect(server.changes).toEqual([HOLD_ALL]);
});

test.each<[string, "plan" | "operate" | "results", object]>([
  ["This panel", "plan", { mission: { ...aMission(), strategy: null } }],
  [
    "“Answer”",
    "operate",
    { maps: [{ variable: "depth", summary: {} }], answers: [{ variable: "depth", question: "hotspots" }] },
  ],
  ["Otter", "operate", { robots: [aRobot("Heron"), { ...aRobot("Otter"), sample_count: null }] }],
])("%s fails alone on data that it cannot show", async (part, view, nonsense) => {
  showInMission(<Workbench view={view} />, nonsense as Partial<Update>);
  expect(screen.getByText(`${part} could not be shown.`)).toBeVisible();
  await press("Hold all");
  expect(server.changes).toEqual([HOLD_ALL]);
});

test("a part that failed can be tried again", async () => {
  const receive = showInMission(<Workbench view="operate" />, {
    robots: [aRobot("Heron", { sample_count: null as never })],
  });
  receive({ robots: [aRobot("Heron")] });
  const notice = screen.getByText("Heron could not be shown.").closest<HTMLElement>("[role=alert]")!;
  await userEvent.click(within(notice).getByRole("button", { name: "Try again" }));
  expect(screen.getByRole("article", { name: "Heron" })).toBeVisible();
});

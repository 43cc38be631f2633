import { screen, waitFor } from "@testing-library/react";
import userEvent from "@testing-library/user-event";
import { describe, expect, test, vi } from "vitest";
import { aGround, aMission, aRobot } from "../testing/examples";
import { button, fill, press, showInMission } from "../testing/render";
import { server } from "../testing/server";
import { BasemapForm } from "./BasemapForm";
import { GoalForm } from "./GoalForm";
import { ImportDialog } from "./ImportDialog";
import { Rehearsal } from "./Rehearsal";
import { RobotDialog } from "./RobotDialog";
import { SettingsForm } from "./SettingsForm";
import { SimulationForm } from "./SimulationForm";

const CHANGE = "PATCH /missions/bay";
const DRAFT = { mission: aMission({ state: "draft", started_at: null }) };
const choose = (name: RegExp) => userEvent.click(screen.getByRole("radio", { name }));

describe("the goal", () => {
  test("is saved at once in a draft", async () => {
    showInMission(<GoalForm />, DRAFT);
    await choose(/Find hotspots/);
    expect(server.changes).toEqual([
      [CHANGE, { strategy: { name: "adaptive", settings: { goal: "hotspots" } } }],
    ]);
  });

  test("waits for Apply once robots are out", async () => {
    showInMission(<GoalForm />);
    await choose(/Estimate the average/);
    expect(server.changes).toEqual([]);
    await press("Apply");
    expect(server.changes).toEqual([[CHANGE, { strategy: { name: "stratified", settings: {} } }]]);
  });

  test("is not sent without the limit that it needs", async () => {
    showInMission(<GoalForm />, DRAFT);
    await choose(/Trace a limit/);
    await press("Apply");
    expect(server.changes).toEqual([]);
    await fill("Limit of depth (m)", "2.5");
    await press("Apply");
    expect(server.changes).toEqual([
      [CHANGE, { strategy: { name: "adaptive", settings: { goal: "threshold", threshold: 2.5 } } }],
    ]);
  });

  test("takes a strategy's fields from its schema", async () => {
    const settings = { properties: { lane_spacing: { default: 20 } } };
    server.answer("GET /strategies", [{ name: "lawnmower", title: "Lawnmower", settings }]);
    showInMission(<GoalForm />, { mission: aMission({ strategy: { name: "lawnmower", settings: {} } }) });
    await userEvent.type(await screen.findByLabelText("Lane spacing"), "35");
    await press("Apply");
    expect(server.changes).toEqual([
      [CHANGE, { strategy: { name: "lawnmower", settings: { lane_spacing: 35 } } }],
    ]);
  });
});

describe("the settings", () => {
  test("send only what was touched, so that a colleague's change stays", async () => {
    const receive = showInMission(<SettingsForm />);
    await fill("Reserve", "0.25");
    receive({ mission: aMission({ name: "South bay" }) });
    await press("Apply");
    expect(server.changes).toEqual([[CHANGE, { reserve: 0.25 }]]);
  });

  test("keep what was typed when the server refuses it", async () => {
    server.refuse(CHANGE, "The reserve must be below 1.", 422);
    showInMission(<SettingsForm />);
    await fill("Reserve", "3");
    await press("Apply");
    expect(await screen.findByRole("alert")).toHaveTextContent("The reserve must be below 1.");
    expect(screen.getByLabelText("Reserve")).toHaveValue(3);
  });

  test("fix a variable's name once it has samples", () => {
    const receive = showInMission(<SettingsForm />, DRAFT);
    expect(screen.getByLabelText("Variable 1")).toBeEnabled();
    receive({ mission: { ...DRAFT.mission, sample_count: 1 } });
    expect(screen.getByLabelText("Variable 1")).toBeDisabled();
  });
});

describe("a new robot", () => {
  const ADD = "POST /missions/bay/robots";

  test("starts from its kind's preset, and is simulated if it is the first", async () => {
    const close = vi.fn<() => void>();
    showInMission(<RobotDialog onClose={close} />, { ...DRAFT, robots: [] });
    await userEvent.selectOptions(screen.getByLabelText("Kind"), "Drone");
    await press("Add robot");
    await waitFor(() => expect(close).toHaveBeenCalled());
    expect(server.changes).toMatchObject([
      [
        ADD,
        {
          name: "drone-1",
          kind: "drone",
          speed: 8,
          acceptance_radius: 2,
          simulator: { position_wander: 0.8 * 1.5 },
        },
      ],
    ]);
  });

  test("is like the last one, and shows its token if it is real", async () => {
    server.answer(ADD, { token: "a-robot-token" });
    showInMission(<RobotDialog onClose={() => {}} />, { robots: [aRobot("Heron", { range: 7000 })] });
    await press("Add robot");
    expect(await screen.findByTestId("token")).toHaveTextContent("a-robot-token");
    expect(server.changes).toMatchObject([[ADD, { name: "boat-2", range: 7000, simulator: null }]]);
  });
});

test("a simulation's pace and true field are sent", async () => {
  showInMission(<SimulationForm />, DRAFT);
  await userEvent.selectOptions(screen.getByLabelText("True field of depth"), "plume");
  await fill("Times faster than life", "10");
  await press("Apply");
  expect(server.changes).toEqual([
    ["PUT /missions/bay/truth/generated", { kind: "plume", variable: "depth" }],
    [CHANGE, { time_multiplier: 10 }],
  ]);
});

test("tiles are not taken without their attribution", async () => {
  const url = "https://tiles.example.org/{z}/{x}/{y}.png";
  showInMission(<BasemapForm />, { ground: aGround({ earth: "+proj=aeqd" }) });
  await fill("Tile address", url);
  await press("Apply");
  await fill("Attribution", "Example tiles");
  await press("Apply");
  expect(server.changes).toEqual([[CHANGE, { tiles: { url, attribution: "Example tiles" } }]]);
});

test("a rehearsal is followed from its start to its verdict", async () => {
  const STUDIES = "GET /missions/bay/studies";
  server.answer(STUDIES, []);
  showInMission(<Rehearsal />, DRAFT);
  await press("Rehearse…");
  server.answer(STUDIES, [{ id: "s1", state: "running", runs_done: 3, runs_in_all: 12, seconds_left: 40 }]);
  await press("Start rehearsal");
  expect(await screen.findByText("3 of 12 runs done, about 40 s left")).toBeVisible();
  server.answer(STUDIES, [{ id: "s1", state: "done" }]);
  server.answer(`${STUDIES}/s1`, { id: "s1", state: "done", verdict: { recommendation: "Use adaptive." } });
  expect(await screen.findByText("Use adaptive.")).toBeVisible();
});

test("an import keeps its columns through a refusal, and waits for it to be corrected", async () => {
  vi.spyOn(console, "error").mockImplementation(() => {}); // jsdom cannot draw the dialog's map.
  const PREVIEW = "POST /missions/bay/imports/preview";
  const read = {
    rows: 3,
    inside: 3,
    columns: ["x", "y", "note"],
    time_columns: [],
    numeric: {},
    points: [],
    warnings: [],
  };
  server.answer(PREVIEW, read);
  showInMission(<ImportDialog file={new File([""], "pilot.csv")} onClose={() => {}} />);
  expect(await screen.findByRole("button", { name: "Import 3 rows" })).toBeEnabled();

  server.refuse(PREVIEW, "The column note holds no times.", 422);
  await userEvent.selectOptions(screen.getByLabelText("Time"), "note");
  await screen.findByText("The column note holds no times.");
  expect(button("Import 3 rows")).toBeDisabled();

  server.answer(PREVIEW, read);
  await userEvent.selectOptions(screen.getByLabelText("Time"), "None");
  await waitFor(() => expect(button("Import 3 rows")).toBeEnabled());
});

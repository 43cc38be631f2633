import { screen } from "@testing-library/react";
import userEvent from "@testing-library/user-event";
import { expect, test } from "vitest";
import type { Mission, Update } from "../api/types";
import { aMission, aRobot, aRoute } from "../testing/examples";
import { button, press, showInMission } from "../testing/render";
import { server } from "../testing/server";
import { FleetButtons } from "./FleetButtons";
import { Lifecycle } from "./Lifecycle";
import { PlanProposal } from "./PlanProposal";
import { RobotCard } from "./RobotCard";

type Snapshot = Partial<Update>;

const [ROBOT, FLEET] = ["POST /robots/heron/commands", "POST /missions/bay/commands"];
const STILL = { routes: [aRoute("heron", "hold")] };
const HELD = { ...STILL, robots: [aRobot("Heron", { commanded: true })] };
const PROPOSED = {
  proposal: { id: "p1", routes: { heron: aRoute("heron").sent.waypoints } },
} as unknown as Snapshot;
const inState = (state: Mission["state"]) => ({ ...STILL, mission: aMission({ state }) });
const question = () => screen.queryByRole("alertdialog");

async function showButtons(snapshot: Snapshot) {
  showInMission(
    <>
      <FleetButtons />
      <PlanProposal />
      <RobotCard id="heron" />
      <Lifecycle />
    </>,
    snapshot,
  );
  await press(/^Heron/);
}

test.each<[string, string, Snapshot, unknown[]]>([
  ["Resume", "Resume it", HELD, [ROBOT, { command: "resume" }]],
  [
    "Hand back",
    "Resume it",
    { robots: [aRobot("Heron", { controller: "me" })] },
    [ROBOT, { command: "resume" }],
  ],
  ["Return", "Call it home", HELD, [ROBOT, { command: "return" }]],
  ["Retire", "Retire it", HELD, [ROBOT, { command: "retire" }]],
  ["New battery", "Count it as full", HELD, [ROBOT, { command: "swap-battery" }]],
  ["Return all", "Call them home", HELD, [FLEET, { command: "return" }]],
  ["Resume all", "Resume them", HELD, [FLEET, { command: "resume" }]],
  ["Start mission", "Start it", inState("draft"), ["POST /missions/bay/start"]],
  ["Resume mission", "Resume it", inState("paused"), ["POST /missions/bay/start"]],
  ["Finish", "Finish and call the robots home", HELD, ["POST /missions/bay/finish"]],
  ["Approve", "Approve it", { ...STILL, ...PROPOSED }, ["POST /missions/bay/proposal/p1", { approve: true }]],
])("%s may start a motor, and waits for “%s”", async (name, yes, snapshot, request) => {
  await showButtons(snapshot);
  await press(name);
  await press("Cancel");
  await press(name);
  expect(server.changes).toEqual([]);
  await press(yes);
  expect(server.changes).toEqual([request]);
  expect(question()).toBeNull();
});

test.each<[string, string, Snapshot]>([
  ["Hold", "a retired robot", { robots: [aRobot("Heron", { retired: true })] }],
  ["Hold all", "a paused mission", inState("paused")],
  ["Hold all", "a finished mission", inState("finished")],
  ["Pause", "a running mission", {}],
  ["Return all", "robots that are all moving", {}],
  ["Approve", "robots that are all moving", PROPOSED],
  [
    "Start mission",
    "a simulation",
    { ...inState("draft"), robots: [aRobot("Heron", { simulator: {} as never })] },
  ],
])("%s acts at once on %s", async (name, _, snapshot) => {
  await showButtons(snapshot);
  await press(name);
  expect(server.changes).toHaveLength(1);
  expect(question()).toBeNull();
});

test("a robot that has not echoed its route may still be standing", async () => {
  await showButtons({
    routes: [{ ...aRoute("heron", "hold"), sent: { ...aRoute("heron").sent, version: 2 } }],
  });
  await press("Return");
  expect(question()).toHaveTextContent("Heron may start moving");
});

test("Hold all works while a question is open, and answers it with no", async () => {
  await showButtons(HELD);
  await press("Resume");
  await press("Hold all");
  expect(server.changes).toEqual([[FLEET, { command: "hold" }]]);
  expect(question()).toBeNull();
});

test("pressing Enter twice confirms nothing, and Escape gives the focus back", async () => {
  await showButtons(HELD);
  button("Resume").focus();
  await userEvent.keyboard("{Enter}{Enter}{Enter}");
  expect(button("Cancel")).toHaveFocus();
  await userEvent.keyboard("{Escape}");
  expect(question()).toBeNull();
  expect(button("Resume")).toHaveFocus();
  expect(server.changes).toEqual([]);
});

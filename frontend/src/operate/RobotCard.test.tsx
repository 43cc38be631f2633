import { screen, within } from "@testing-library/react";
import { expect, test } from "vitest";
import type { Robot, Role, Update } from "../api/types";
import { aRobot, aRoute } from "../testing/examples";
import { button, press, showInMission } from "../testing/render";
import { server } from "../testing/server";
import { RobotCard } from "./RobotCard";

const COMMANDS = "POST /robots/heron/commands";
const card = () => screen.getByRole("article", { name: "Heron" });

async function openCard(snapshot?: Partial<Update>, role?: Role) {
  const receive = showInMission(<RobotCard id="heron" />, snapshot, role);
  await press(/^Heron/);
  return receive;
}

test("an order is shown as sent, and as what the robot does only once it is echoed", async () => {
  const receive = await openCard();
  const hold = { ...aRoute("heron", "hold").sent, version: 2 };
  receive({ routes: [{ ...aRoute("heron"), sent: hold }] });
  expect(screen.getByTestId("activity")).toHaveTextContent("Surveying");
  expect(card()).toHaveTextContent("Sent: hold. Not acknowledged yet.");
  receive({ routes: [{ robot: "heron", sent: hold, acknowledged: hold }] });
  expect(screen.getByTestId("activity")).toHaveTextContent("Holding");
  expect(card()).not.toHaveTextContent("Not acknowledged");
});

test("a silent robot looks stale, unless it said that it would dive", async () => {
  const receive = await openCard();
  const now = "2026-06-01T10:00:20Z";
  receive({ now });
  expect(screen.getByText("20 s ago")).toHaveClass("stale");
  receive({ now, robots: [aRobot("Heron", { silent_until: "2026-06-01T10:01:00Z" })] });
  expect(screen.getByText("diving, back in 40 s")).not.toHaveClass("stale");
});

test.each([
  ["Hold", { command: "hold" }],
  ["Return", { command: "return" }],
  ["Take control", { command: "take-control" }],
  ["Skip waypoint w1", { command: "skip", waypoint: "w1" }],
])("%s goes to a moving robot in one press", async (name, command) => {
  await openCard();
  await press(name);
  expect(server.changes).toEqual([[COMMANDS, command]]);
});

test("a robot that someone else controls can be held, or taken over by force", async () => {
  await openCard({ robots: [aRobot("Heron", { controller: "other", commanded: true })] });
  await press("Hold");
  await press("Take over");
  expect(server.changes.map(([, body]) => body)).toEqual([
    { command: "hold" },
    { command: "take-control", force: true },
  ]);
});

test("a refused command says why, and can be given again", async () => {
  server.refuse(COMMANDS, "The database is not answering.", 503);
  await openCard();
  await press("Hold");
  expect(await screen.findByRole("alert")).toHaveTextContent("The database is not answering.");
  expect(button("Hold")).toBeEnabled();
});

test("a viewer sees the stops, and can command nothing", async () => {
  await openCard({}, "viewer");
  expect(card()).toHaveTextContent("Least known here");
  expect(screen.getAllByRole("button").filter((each) => !each.matches(":disabled"))).toEqual([
    button(/^Heron/),
  ]);
});

const commandButtons = () =>
  within(card().querySelector<HTMLElement>(".button-grid")!).getAllByRole("button");

test.each<[string, Partial<Robot>, string[]]>([
  ["surveying", {}, []],
  ["under my control", { controller: "me" }, ["Take control"]],
  [
    "under another's control",
    { controller: "other" },
    ["Resume", "Go to…", "Sample at…", "New battery", "Retire"],
  ],
  ["retired", { retired: true }, ["Go to…", "Sample at…", "Take control", "New battery", "Retire"]],
])(
  "a robot that is %s has the same buttons, with those that do not apply disabled",
  async (_, state, disabled) => {
    const receive = await openCard();
    const before = commandButtons();
    receive({ robots: [aRobot("Heron", state)] });
    expect(commandButtons().map((each) => before.indexOf(each))).toEqual([0, 1, 2, 3, 4, 5, 6, 7]);
    expect(before.filter((each) => each.matches(":disabled")).map((each) => each.textContent)).toEqual(
      disabled,
    );
  },
);

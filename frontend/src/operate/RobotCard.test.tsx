import { screen, within } from "@testing-library/react";
import userEvent from "@testing-library/user-event";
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

test("the card gives heading, speed and time to finish, or says why it cannot", async () => {
  const under_way = { heading: 44.6, ground_speed: 1.44, seconds_to_finish: 720 };
  const receive = await openCard({ robots: [aRobot("Heron", under_way)] });
  expect(screen.getByTestId("motion")).toHaveTextContent("045° · 1.4 m/s · 12 min to go");
  receive({ robots: [aRobot("Heron", { ...under_way, has_fix: false })] });
  expect(screen.getByTestId("motion")).toHaveTextContent("No position fix");
  receive({ robots: [aRobot("Heron", { held_because: "it is 90 m outside the area" })] });
  expect(card()).toHaveTextContent("Held: it is 90 m outside the area");
});

test("a vehicle's own state and its failed checks show, each with its remedy", async () => {
  const checks = [
    { name: "Link", ok: true, text: "Good.", remedy: "Not shown." },
    { name: "Fence", ok: false, text: "It is off.", remedy: "Turn it on." },
  ];
  const vehicle = { mode: "HOLD", armed: false, following: false, problems: [], checks };
  await openCard({ robots: [aRobot("Heron", { vehicle })] });
  expect(screen.getByTestId("activity")).toHaveTextContent("Not following its orders");
  expect(card()).toHaveTextContent("HOLD · disarmed · fix");
  expect(screen.getByRole("region", { name: "Check before launch" })).toHaveTextContent(
    /1 to put right✗ Fence It is off. Turn it on.✓ Link Good.$/,
  );
  expect(screen.queryByText("Inject fault")).toBeNull();
});

test("a fault is injected into a simulated robot for long enough to be seen", async () => {
  await openCard({ robots: [aRobot("Heron", { simulator: {} as Robot["simulator"] })] });
  await userEvent.selectOptions(screen.getByLabelText("Fault to practise"), "Weed ahead");
  await press("Inject fault");
  expect(server.changes).toEqual([["POST /robots/heron/faults", { kind: "weed", seconds: 45 * 60 }]]);
});

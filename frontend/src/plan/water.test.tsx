import { screen } from "@testing-library/react";
import userEvent from "@testing-library/user-event";
import { expect, test } from "vitest";
import { RobotCard } from "../operate/RobotCard";
import { aRobot } from "../testing/examples";
import { fill, press, showInMission } from "../testing/render";
import { server } from "../testing/server";
import { CurrentForm } from "./CurrentForm";
import { RobotDialog } from "./RobotDialog";

test("a stated current is sent as east and north", async () => {
  showInMission(<CurrentForm />);
  await userEvent.selectOptions(screen.getByLabelText("The current is"), "stated");
  await fill("To the north (m/s)", "-0.4");
  await press("Apply");
  expect(server.changes).toEqual([["PATCH /missions/bay", { current: [0, -0.4] }]]);
});

test("grids of the current cannot be applied before there are both", async () => {
  showInMission(<CurrentForm />);
  await userEvent.selectOptions(screen.getByLabelText("The current is"), "rasters");
  expect(screen.queryByRole("button", { name: "Apply" })).toBeNull();
  await userEvent.upload(screen.getByLabelText("To the east (m/s)"), new File([""], "u.tif"));
  await expect.poll(() => server.changes).toEqual([["PUT /missions/bay/current/east"]]);
});

test("a robot that is made a profiler keeps its draught", async () => {
  showInMission(<RobotDialog robot={aRobot("Heron", { draught: 0.8 })} onClose={() => {}} />);
  await userEvent.click(screen.getByText("Below the surface"));
  await userEvent.selectOptions(await screen.findByLabelText("It samples"), "casts");
  await fill("Down to (m)", "12");
  await press("Save");
  expect(server.changes[0][1]).toMatchObject({ draught: 0.8, profiler: { kind: "casts", bottom: 12 } });
});

test("a robot's card says that it gives way, and what current it has met", async () => {
  showInMission(<RobotCard id="heron" />, {
    robots: [aRobot("Heron", { is_waiting: true, current: [-0.3, 0] })],
  });
  expect(screen.getByTestId("activity")).toHaveTextContent("Giving way");
  await press(/Heron/);
  expect(screen.getByText("0.3 m/s towards 270°")).toBeVisible();
});

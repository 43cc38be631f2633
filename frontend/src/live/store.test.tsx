import { screen } from "@testing-library/react";
import { Profiler, type ReactNode } from "react";
import { expect, test, vi } from "vitest";
import { FleetButtons } from "../operate/FleetButtons";
import { RobotCard } from "../operate/RobotCard";
import { RobotList } from "../plan/RobotList";
import { SettingsForm } from "../plan/SettingsForm";
import { aMission, aRobot } from "../testing/examples";
import { showInMission } from "../testing/render";

function watch(component: ReactNode) {
  const drawn = vi.fn<() => void>();
  const receive = showInMission(
    <Profiler id="watched" onRender={drawn}>
      {component}
    </Profiler>,
    {
      robots: [aRobot("Heron"), aRobot("Otter")],
      mission: aMission({ sample_count: 1 }),
    },
  );
  drawn.mockClear();
  return { drawn, receive };
}

test("a robot's card is drawn again for its own report, and not for another's", () => {
  const { drawn, receive } = watch(<RobotCard id="heron" />);
  receive({ robots: [aRobot("Otter", { range_left: 2000 })], mission: aMission({ sample_count: 2 }) });
  expect(drawn).not.toHaveBeenCalled();
  receive({ robots: [aRobot("Heron", { range_left: 1500 })] });
  expect(drawn).toHaveBeenCalledOnce();
  expect(screen.getByRole("article")).toHaveTextContent("1.5 km left");
});

test("the clock draws a card again only when its words change", () => {
  const { drawn, receive } = watch(<RobotCard id="heron" />);
  receive({ now: "2026-06-01T10:00:00.600Z" });
  expect(drawn).not.toHaveBeenCalled();
  receive({ now: "2026-06-01T10:00:02Z" });
  expect(screen.getByRole("article")).toHaveTextContent("2 s ago");
});

test("reports and samples draw no form, list of robots or fleet button again", () => {
  const { drawn, receive } = watch(
    <>
      <SettingsForm />
      <RobotList />
      <FleetButtons />
    </>,
  );
  receive({
    now: "2026-06-01T10:00:05Z",
    robots: [aRobot("Heron", { position: [120, 100], sample_count: 13 })],
    mission: aMission({ sample_count: 2 }),
  });
  expect(drawn).not.toHaveBeenCalled();
  receive({ mission: aMission({ name: "South bay" }) });
  expect(screen.getByLabelText("Mission name")).toHaveValue("South bay");
});

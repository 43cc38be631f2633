import { useState } from "react";
import type { Robot } from "../api/types";
import { useLiveReader, useRobots } from "../live/store";
import { useSetTool } from "../mission/workspace";
import { AssignButton } from "../team/AssignButton";
import { Swatch } from "../ui/containers";
import { colourOf, distance } from "../ui/format";
import { changeRobot } from "./api";
import { specOf } from "./presets";
import { RobotDialog } from "./RobotDialog";

export function RobotList() {
  const robots = useRobots("id", "name", "number", "simulator", "range", "speed", "has_left").filter(
    (robot) => !robot.has_left,
  );
  const [read, setTool] = [useLiveReader(), useSetTool()];
  const whole = (id: string) => read().robots.find((robot) => robot.id === id)!;
  const [editing, setEditing] = useState<Robot | "new" | null>(null);
  function placeHome(whose: { id: string }[], prompt: string) {
    setTool({
      kind: "point",
      prompt,
      done: ([home]) => Promise.all(whose.map(({ id }) => changeRobot(id, { ...specOf(whole(id)), home }))),
    });
  }

  return (
    <>
      {robots.length === 0 && (
        <p className="muted">Add a simulated robot to try the plan, or a real one to launch.</p>
      )}
      {robots.map((robot) => (
        <div key={robot.id} className="row nowrap">
          <span className="grow">
            <Swatch colour={colourOf(robot.number)} /> {robot.name}
            <small className="block">
              {robot.simulator ? "simulated" : "real"} · {distance(robot.range)} at {robot.speed} m/s
            </small>
          </span>
          <button
            className="quiet"
            aria-label={`Place the home of ${robot.name}`}
            onClick={() => placeHome([robot], `Click the home of ${robot.name}.`)}
          >
            Home
          </button>
          <button
            className="quiet"
            aria-label={`Edit ${robot.name}`}
            onClick={() => setEditing(whole(robot.id))}
          >
            Edit
          </button>
        </div>
      ))}
      <div className="row">
        <button onClick={() => setEditing("new")}>Add a robot</button>
        <AssignButton />
        {robots.length > 1 && (
          <button onClick={() => placeHome(robots, "Click where the robots are launched.")}>
            Place all homes
          </button>
        )}
      </div>
      {editing && (
        <RobotDialog robot={editing === "new" ? undefined : editing} onClose={() => setEditing(null)} />
      )}
    </>
  );
}

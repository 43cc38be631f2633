import { range } from "d3-array";
import type { Robot, Route } from "../api/types";
import { Action } from "../ui/controls";
import { count } from "../ui/format";
import { useCommands } from "./useCommands";

const ROWS = 3;

/** Why each of the next stops was chosen. Rows without a stop keep their room. */
export function NextStops({ robot, route }: { robot: Robot; route?: Route }) {
  const commands = useCommands();
  const stops = route?.sent.waypoints.filter((waypoint) => waypoint.task) ?? [];
  const isEchoed = route?.acknowledged?.version === route?.sent.version;
  return (
    <div>
      <small className="block">
        {stops.length
          ? `Next of ${count(stops.length, "stop")}${isEchoed ? "" : ", as sent"}`
          : "No stops ahead"}
      </small>
      {range(ROWS).map((row) => {
        const stop = stops.at(row);
        return (
          <div key={row} className="stop row nowrap">
            <span className="grow" title={stop?.reason}>
              {stop?.reason ?? "–"}
            </span>
            <Action
              className="quiet"
              aria-label={stop && `Skip waypoint ${stop.id}`}
              disabled={!stop}
              run={() => commands.robot(robot.id, { command: "skip", waypoint: stop!.id })}
            >
              Skip
            </Action>
          </div>
        );
      })}
    </div>
  );
}

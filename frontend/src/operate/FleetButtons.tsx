import { useLive } from "../live/store";
import { Action } from "../ui/controls";
import { useCan } from "../ui/session";
import { useCommands } from "./useCommands";

/** In the top bar of every view. A robot may still be driving after the mission has ended, so they stay usable. */
export function FleetButtons() {
  const commands = useCommands();
  const mayBeOut = useLive(
    ({ mission, robots, routes }) =>
      mission.state !== "draft" ||
      robots.some((robot) => robot.commanded || routes[robot.id]?.sent.waypoints.length),
  );
  const isUsable = useCan("operator") && mayBeOut;
  return (
    <div className="row fleet-buttons">
      <Action className="danger" disabled={!isUsable} run={() => commands.fleet("hold")}>
        Hold all
      </Action>
      <Action disabled={!isUsable} run={() => commands.fleet("return")}>
        Return all
      </Action>
    </div>
  );
}

import { useLive, useMission } from "../live/store";
import { Action } from "../ui/controls";
import { useCan } from "../ui/session";
import { commandFleet } from "./api";

/** In the top bar of every view, for as long as any robot may be moving. */
export function FleetButtons() {
  const { id, state } = useMission("id", "state");
  const canCommand = useCan("operator");
  const isAnyOut = useLive(({ robots, routes }) =>
    robots.some((robot) => robot.commanded || routes[robot.id]?.sent.waypoints.length),
  );
  if (state !== "running" && state !== "paused" && !isAnyOut) return null;
  return (
    <div className="row fleet-buttons">
      <Action className="danger" disabled={!canCommand} run={() => commandFleet(id, "hold")}>
        Hold all
      </Action>
      <Action disabled={!canCommand} run={() => commandFleet(id, "return")}>
        Return all
      </Action>
    </div>
  );
}

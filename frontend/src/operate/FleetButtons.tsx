import { api, inMission, unwrap } from "../api/client";
import { useWorkspace } from "../mission/context";
import { Action } from "../ui/controls";
import { useCan } from "../ui/session";

export const commandFleet = (id: string, command: "hold" | "return" | "resume") =>
  unwrap(api.POST("/api/v1/missions/{mission_id}/commands", { ...inMission(id), body: { command } }));

/** In the top bar of every view, for as long as any robot may be moving. */
export function FleetButtons() {
  const { id, mission, routes, robots } = useWorkspace();
  const canCommand = useCan("operator");
  const isAnyOut = robots.some((robot) => robot.commanded || routes[robot.id]?.sent.waypoints.length);
  if (mission.state !== "running" && mission.state !== "paused" && !isAnyOut) return null;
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

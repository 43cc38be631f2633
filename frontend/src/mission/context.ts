import { createContext, use } from "react";
import { api, inMission, unwrap } from "../api/client";
import type { MissionChanges, Preview, Variable } from "../api/types";
import type { Live } from "../live/state";
import type { Past } from "../live/useReplay";
import type { Plane } from "../map/plane";
import type { Tool } from "../map/tools";
import { useCan } from "../ui/session";

/** What the panels of a mission share with its map. */
export interface Workspace {
  live: Live;
  now: number;
  plane: Plane;
  /** The one that the map shows. */
  variable: Variable;
  setTool: (tool: Tool | null) => void;
  selected: string | null;
  select: (robotId: string | null) => void;
  preview: Preview | null;
  past: Past | null;
}

export const WorkspaceContext = createContext<Workspace | null>(null);

export function useWorkspace() {
  const workspace = use(WorkspaceContext)!;
  const { id } = workspace.live.mission;
  const change = (body: MissionChanges) =>
    unwrap(api.PATCH("/api/v1/missions/{mission_id}", { ...inMission(id), body }));
  return { ...workspace, ...workspace.live, id, change };
}

/** A scientist may run simulations. Real robots take an operator. */
export function useCanRun(): boolean {
  const { robots } = useWorkspace();
  return useCan(robots.length && robots.every((robot) => robot.simulator) ? "scientist" : "operator");
}

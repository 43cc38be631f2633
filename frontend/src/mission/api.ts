/** What every view may do to a mission. The outcome arrives over the live socket. */

import { api, inMission, transfer, unwrap } from "../api/client";
import type { MissionChanges, VariableChanges } from "../api/types";
import { decodeFrame } from "../live/frames";
import { useMission } from "../live/store";

export function useChange() {
  const { id } = useMission("id");
  return (body: MissionChanges) =>
    unwrap(api.PATCH("/api/v1/missions/{mission_id}", { ...inMission(id), body }));
}

/** The variables as they are now. The socket may not have brought another form's change yet. */
export const fetchVariables = async (id: string) =>
  (await unwrap(api.GET("/api/v1/missions/{mission_id}", inMission(id)))).variables;

export function useChangeVariable() {
  const [{ id }, change] = [useMission("id"), useChange()];
  return async (name: string, changes: VariableChanges, more: MissionChanges = {}) => {
    if (!Object.keys(changes).length) return change(more);
    const variables = await fetchVariables(id);
    return change({
      ...more,
      variables: variables.map((each) => (each.name === name ? { ...each, ...changes } : each)),
    });
  };
}

/** `time` is in milliseconds. */
export function fetchMoment(mission_id: string, time: number) {
  const params = { path: { mission_id }, query: { time: new Date(time).toISOString() } };
  return unwrap(api.GET("/api/v1/missions/{mission_id}/replay", { params }));
}

export async function fetchLayers(missionId: string, mapId: number) {
  const response = await transfer(`/missions/${missionId}/maps/${mapId}/layers`);
  return decodeFrame(await response.arrayBuffer()).layers;
}

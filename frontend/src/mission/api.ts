/** What every view may do to a mission. The outcome arrives over the live socket. */

import { api, inMission, transfer, unwrap } from "../api/client";
import type { MissionChanges } from "../api/types";
import { decodeFrame } from "../live/frames";
import { useMission } from "../live/store";

export function useChange() {
  const { id } = useMission("id");
  return (body: MissionChanges) =>
    unwrap(api.PATCH("/api/v1/missions/{mission_id}", { ...inMission(id), body }));
}

export function useChangeVariable() {
  const [{ variables }, change] = [useMission("variables"), useChange()];
  return (name: string, changes: Partial<NonNullable<MissionChanges["variables"]>[number]>) =>
    change({ variables: variables.map((each) => (each.name === name ? { ...each, ...changes } : each)) });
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

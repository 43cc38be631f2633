/** A layered variable below the surface. Each is read again with every new map. */

import { useQuery } from "@tanstack/react-query";
import { api, transfer, unwrap } from "../api/client";
import { missionKey, useLastAnswer } from "../api/queries";
import type { Point } from "../api/types";
import { decodeFrame } from "../live/frames";
import { useLive, useMission } from "../live/store";
import { useWorkspace } from "../mission/workspace";
import { useMapId } from "../results/api";

/** The layers at the slider's depth, once it has been moved. */
export function useSlice(variable: string, isWanted: boolean) {
  const [{ id }, map, depth] = [
    useMission("id"),
    useMapId(variable),
    useWorkspace((workspace) => workspace.depth),
  ];
  const isLayered = useLive(({ maps }) => maps.some((each) => each.id === map && each.summary.column));
  const enabled = isWanted && isLayered && depth !== null;
  const { data } = useQuery({
    queryKey: missionKey(id, "slice", variable, depth, enabled && map),
    queryFn: async ({ signal }) => {
      const query = new URLSearchParams({ variable, depth: String(depth) });
      const response = await transfer(`/missions/${id}/slice/layers?${query}`, { signal });
      return decodeFrame(await response.arrayBuffer()).layers;
    },
    enabled,
    gcTime: 0,
    structuralSharing: false,
  });
  return useLastAnswer(enabled ? data : null);
}

/** One point gives a profile, and two a section. */
export function useSection(variable: string, [[x, y], end]: Point[]) {
  const [{ id }, map] = [useMission("id"), useMapId(variable)];
  const query = { variable, x, y, to_x: end?.[0], to_y: end?.[1] };
  const { data, error } = useQuery({
    queryKey: missionKey(id, "section", query, map),
    queryFn: () =>
      unwrap(
        api.GET("/api/v1/missions/{mission_id}/section", { params: { path: { mission_id: id }, query } }),
      ),
  });
  return { section: useLastAnswer(data), error };
}

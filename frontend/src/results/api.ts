/** The model, the samples and the routes, as the Results view reads them. */

import { useQuery } from "@tanstack/react-query";
import { api, transfer, unwrap } from "../api/client";
import { missionKey, outdating, useLastAnswer } from "../api/queries";
import { useLive } from "../live/store";

/** Read again whenever the variable's map comes from a new fit. */
export function useModel(mission_id: string, variable: string) {
  const fit = useLive(({ maps }) => maps.find((map) => map.variable === variable)?.model_id);
  const params = { path: { mission_id }, query: { variable } };
  const { data } = useQuery({
    queryKey: missionKey(mission_id, "model", variable, fit),
    queryFn: () => unwrap(api.GET("/api/v1/missions/{mission_id}/model", { params })),
  });
  return useLastAnswer(data);
}

export function useSamplePage(mission_id: string, query: { after: number; flagged: boolean; limit: number }) {
  const params = { path: { mission_id }, query };
  const { data, error } = useQuery({
    queryKey: missionKey(mission_id, "samples", query),
    queryFn: () => unwrap(api.GET("/api/v1/missions/{mission_id}/samples", { params })),
  });
  return { rows: useLastAnswer(data) ?? [], error };
}

/** A null reason takes the flag away. */
export function setFlag(mission_id: string, number: number, reason: string | null) {
  const path = "/api/v1/missions/{mission_id}/samples/{number}/flag";
  const params = { path: { mission_id, number } };
  return outdating(
    missionKey(mission_id, "samples"),
    unwrap(reason ? api.PUT(path, { params, body: { reason } }) : api.DELETE(path, { params })),
  );
}

export async function fetchRoute(robotId: string, format: string) {
  const response = await transfer(`/robots/${robotId}/route.${format}`);
  return { file: await response.blob(), warning: response.headers.get("X-Isopleth-Warning") };
}

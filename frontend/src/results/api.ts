/** The model, the samples and the routes, as the Results view reads them. */

import { useQuery } from "@tanstack/react-query";
import { api, inMission, transfer, unwrap } from "../api/client";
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

/** What is left out. Whatever changes that leaves an entry in the log, or raises an alert's count. */
export function useReview(id: string) {
  const news = useLive(({ events, alerts, maps }) =>
    [events.at(-1)?.id, maps.length && maps[0].model_id, ...alerts.map((alert) => alert.count)].join(),
  );
  const { data } = useQuery({
    queryKey: missionKey(id, "samples", "review", news),
    queryFn: () => unwrap(api.GET("/api/v1/missions/{mission_id}/review", inMission(id))),
  });
  return useLastAnswer(data);
}

export function liftFlags(mission_id: string, reason: string) {
  const params = { path: { mission_id }, query: { reason } };
  return outdating(
    missionKey(mission_id, "samples"),
    unwrap(api.DELETE("/api/v1/missions/{mission_id}/flags", { params })),
  );
}

export const assignName = (id: string, body: { name: string; variable: string }) =>
  outdating(
    missionKey(id, "samples"),
    unwrap(api.POST("/api/v1/missions/{mission_id}/aliases", { ...inMission(id), body })),
  );

export const moveSamples = (id: string, to: string) =>
  outdating(
    missionKey(id, "samples"),
    unwrap(api.POST("/api/v1/missions/{mission_id}/samples/move", { ...inMission(id), body: { to } })),
  );

export const useSeries = (series: string | null) =>
  useQuery({
    queryKey: ["missions", { series }],
    queryFn: () => unwrap(api.GET("/api/v1/missions", { params: { query: { series } } })),
    enabled: series !== null,
  }).data ?? [];

export function repeatSurvey(mission_id: string, same_stops: boolean) {
  const params = { path: { mission_id }, query: { same_stops } };
  return unwrap(api.POST("/api/v1/missions/{mission_id}/repeat", { params }));
}

export async function fetchRoute(robotId: string, format: string) {
  const response = await transfer(`/robots/${robotId}/route.${format}`);
  return { file: await response.blob(), warning: response.headers.get("X-Isopleth-Warning") };
}

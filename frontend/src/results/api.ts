/** The model, the samples and the routes, as the Results view reads them. */

import { useQuery } from "@tanstack/react-query";
import { api, inMission, transfer, unwrap } from "../api/client";
import { missionKey, outdating, useLastAnswer } from "../api/queries";
import type { Flagged, Search } from "../api/types";
import { decodeFrame } from "../live/frames";
import { useLive, useMission } from "../live/store";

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

export type Selection = Omit<Search, "sort" | "descending" | "offset" | "limit">;

export function useSearch(id: string, body: Search) {
  const { data, error } = useQuery({
    queryKey: missionKey(id, "samples", body),
    queryFn: () =>
      unwrap(api.POST("/api/v1/missions/{mission_id}/samples/search", { ...inMission(id), body })),
  });
  return { found: useLastAnswer(data), isCurrent: data !== undefined, error };
}

export function useSample(mission_id: string, number: number) {
  const params = { path: { mission_id }, query: { after: number - 1, limit: 1 } };
  return useQuery({
    queryKey: missionKey(mission_id, "samples", number),
    queryFn: () => unwrap(api.GET("/api/v1/missions/{mission_id}/samples", { params })),
  }).data?.find((sample) => sample.number === number);
}

export function useTrace(mission_id: string, variable: string) {
  const params = { path: { mission_id }, query: { variable } };
  return useQuery({
    queryKey: missionKey(mission_id, "samples", "trace", variable),
    queryFn: () => unwrap(api.GET("/api/v1/missions/{mission_id}/trace", { params })),
  }).data;
}

export const flagReadings = (id: string, body: Selection & { reason?: string }) =>
  outdating(
    missionKey(id, "samples"),
    unwrap(api.POST("/api/v1/missions/{mission_id}/flags", { ...inMission(id), body })),
  );

export const unflagReadings = (id: string, body: Flagged) =>
  outdating(
    missionKey(id, "samples"),
    unwrap(api.POST("/api/v1/missions/{mission_id}/flags/undo", { ...inMission(id), body })),
  );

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

export const useMapId = (variable: string) =>
  useLive(({ maps }) => maps.find((map) => map.variable === variable)?.id);

/** The figures of every survey in the series, read again with each new map of this one. */
export function useSeriesFigures(variable: string, isWanted = true) {
  const [{ id, series }, map] = [useMission("id", "series"), useMapId(variable)];
  const params = { path: { mission_id: id }, query: { variable } };
  const enabled = isWanted && series !== null;
  const { data } = useQuery({
    queryKey: missionKey(id, "series", variable, enabled && map),
    queryFn: () => unwrap(api.GET("/api/v1/missions/{mission_id}/series", { params })),
    enabled,
  });
  return useLastAnswer(enabled ? data : null);
}

/** The layers `change` and `beyond_error`, if there is a survey before this one. */
export function useChangeLayers(variable: string, isWanted: boolean) {
  const [{ id }, map, since] = [
    useMission("id"),
    useMapId(variable),
    useSeriesFigures(variable, isWanted)?.since,
  ];
  const { data } = useQuery({
    queryKey: missionKey(id, "change", variable, since, since && map),
    queryFn: async () => {
      const response = await transfer(`/missions/${id}/change/layers?${new URLSearchParams({ variable })}`);
      return decodeFrame(await response.arrayBuffer());
    },
    enabled: Boolean(since),
    structuralSharing: false,
  });
  const frame = useLastAnswer(data);
  return since && frame?.variable === variable ? frame.layers : undefined;
}

export function repeatSurvey(mission_id: string, same_stops: boolean) {
  const params = { path: { mission_id }, query: { same_stops } };
  return unwrap(api.POST("/api/v1/missions/{mission_id}/repeat", { params }));
}

/** Saves a file under the name that the server gives it. Unlike a plain link, this can tell of a refusal. */
export async function download(path: string): Promise<{ warning: string | null }> {
  const response = await transfer(path);
  const name = /filename\*=UTF-8''([^;]+)/.exec(response.headers.get("Content-Disposition") ?? "")?.[1];
  const link = Object.assign(document.createElement("a"), {
    href: URL.createObjectURL(await response.blob()),
    download: decodeURIComponent(name ?? ""),
  });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  return { warning: response.headers.get("X-Isopleth-Warning") };
}

/** The list of missions, and the ways to add to it. */

import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { api, inMission, transfer, unwrap, upload } from "../api/client";
import { outdating } from "../api/queries";
import type { MissionSpec } from "../api/types";

const MISSIONS = ["missions"];

export const useMissions = (archived: boolean) =>
  useQuery({
    queryKey: [...MISSIONS, { archived }],
    queryFn: () => unwrap(api.GET("/api/v1/missions", { params: { query: { archived } } })),
    placeholderData: keepPreviousData,
  });

export const createMission = (body: MissionSpec) =>
  outdating(MISSIONS, unwrap(api.POST("/api/v1/missions", { body })));

export function duplicateMission(mission_id: string, imports: boolean) {
  const params = { path: { mission_id }, query: { imports } };
  return outdating(MISSIONS, unwrap(api.POST("/api/v1/missions/{mission_id}/duplicate", { params })));
}

export const deleteMission = (id: string) =>
  outdating(MISSIONS, unwrap(api.DELETE("/api/v1/missions/{mission_id}", inMission(id))));

export const setArchived = (id: string, archived: boolean) =>
  outdating(MISSIONS, transfer(`/missions/${id}/archived`, { method: archived ? "PUT" : "DELETE" }));

export const importArchive = (file: File) =>
  outdating(MISSIONS, upload<{ id: string }>("POST", "/archives", file));

export const fetchPracticeLake = () => unwrap(api.GET("/api/v1/outlines/example"));

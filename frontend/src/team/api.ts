/** The team's real robots. */

import { useQuery } from "@tanstack/react-query";
import { api, inMission, unwrap } from "../api/client";
import { outdating } from "../api/queries";
import type { RobotSpec } from "../api/types";

const TEAM = ["team"];
const ofMember = (member_id: string) => ({ params: { path: { member_id } } });

export const useTeam = () =>
  useQuery({ queryKey: TEAM, queryFn: () => unwrap(api.GET("/api/v1/team/robots")) });

export const addMember = (body: RobotSpec) =>
  outdating(TEAM, unwrap(api.POST("/api/v1/team/robots", { body })));

export const changeMember = (id: string, body: RobotSpec) =>
  outdating(TEAM, unwrap(api.PUT("/api/v1/team/robots/{member_id}", { ...ofMember(id), body })));

export const renewMemberToken = (id: string) =>
  outdating(TEAM, unwrap(api.POST("/api/v1/team/robots/{member_id}/token", ofMember(id))));

export const removeMember = (id: string) =>
  outdating(TEAM, unwrap(api.DELETE("/api/v1/team/robots/{member_id}", ofMember(id))));

export const assignMember = (missionId: string, robot: string) =>
  outdating(
    TEAM,
    unwrap(
      api.POST("/api/v1/missions/{mission_id}/assignments", { ...inMission(missionId), body: { robot } }),
    ),
  );

/** What an operator can ask of the server. The outcome arrives over the live socket. */

import { api, inMission, ofRobot, unwrap } from "../api/client";
import type { Command, Mishap } from "../api/types";

export type FleetCommand = "hold" | "return" | "resume";
export type Step = "start" | "pause" | "finish";

export const stepMission = (id: string, step: Step) =>
  unwrap(api.POST(`/api/v1/missions/{mission_id}/${step}`, inMission(id)));

export const commandFleet = (id: string, command: FleetCommand) =>
  unwrap(api.POST("/api/v1/missions/{mission_id}/commands", { ...inMission(id), body: { command } }));

export const commandRobot = (robotId: string, body: Command) =>
  unwrap(api.POST("/api/v1/robots/{robot_id}/commands", { ...ofRobot(robotId), body }));

export const injectFault = (robotId: string, body: Mishap) =>
  unwrap(api.POST("/api/v1/robots/{robot_id}/faults", { ...ofRobot(robotId), body }));

export const acknowledgeAlert = (mission_id: string, alert_id: number) =>
  unwrap(
    api.POST("/api/v1/missions/{mission_id}/alerts/{alert_id}/acknowledge", {
      params: { path: { mission_id, alert_id } },
    }),
  );

export const answerProposal = (mission_id: string, proposal_id: string, approve: boolean) =>
  unwrap(
    api.POST("/api/v1/missions/{mission_id}/proposal/{proposal_id}", {
      params: { path: { mission_id, proposal_id } },
      body: { approve },
    }),
  );

export const addNote = (id: string, text: string) =>
  unwrap(api.POST("/api/v1/missions/{mission_id}/events", { ...inMission(id), body: { text } }));

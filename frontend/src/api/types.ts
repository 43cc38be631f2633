import type { components, paths } from "./schema";

type Schemas = components["schemas"];
type Body<Path extends keyof paths, Method extends keyof paths[Path]> = paths[Path][Method] extends {
  requestBody: { content: { "application/json": infer Json } };
}
  ? Json
  : never;

export type Alert = Schemas["AlertView"];
export type Answer = Schemas["Answer"];
export type Command = Schemas["Command"];
export type Estimate = Schemas["Estimate"];
export type Findings = Schemas["Findings"];
export type Flagged = Schemas["Flagged"];
export type GeneratedField = NonNullable<
  Body<"/api/v1/missions/{mission_id}/truth/generated", "put">["kind"]
>;
export type Ground = Schemas["GroundView"];
export type ImportPreview = Schemas["ImportPreview"];
export type ImportRecord = Schemas["ImportView"];
export type Line = Schemas["Line"];
export type LogEntry = Schemas["EventView"];
export type MapInfo = Schemas["MapView"];
export type MapStyle = Schemas["MapStyle-Output"];
export type Me = Schemas["Me"];
export type Member = Schemas["MemberView"];
export type Mishap = Schemas["Mishap"];
export type Mission = Schemas["MissionView"];
export type MissionChanges = Schemas["MissionChanges"];
export type MissionSpec = Body<"/api/v1/missions", "post">;
export type MissionSummary = Schemas["MissionSummary"];
export type Model = Schemas["ModelView"];
export type ModelSettings = Schemas["ModelSettings"];
export type Moment = Schemas["Moment"];
export type Outlines = Schemas["Outlines"];
export type Outset = Schemas["Outset"];
export type Polygonal = Schemas["Polygonal"];
export type Preview = Schemas["Preview"];
export type Problem = Schemas["Problem"];
export type Progress = Schemas["Progress"];
export type Proposal = Schemas["Proposal"];
export type Region = Schemas["Region"];
export type Review = Schemas["Review"];
export type Robot = Schemas["RobotView"];
export type RobotSpec = Schemas["RobotSpec"];
export type Role = Me["role"];
export type Route = Schemas["RouteView"];
export type SampleRow = Schemas["SampleView"];
export type Search = Schemas["Search"];
export type Section = Schemas["Section"];
export type Shape = Schemas["Shape"];
export type StrategyChoice = Required<Schemas["StrategyChoice-Output"]>;
export type StrategyInfo = Schemas["StrategyInfo"];
export type Study = Schemas["StudyView"];
export type StudySpec = Schemas["StudySpec-Input"];
export type Update = Schemas["Update"];
export type Variable = Schemas["Variable-Output"];
export type VariableChanges = Partial<Schemas["Variable-Input"]>;
export type Waypoint = Schemas["WaypointView"];
export type Zone = Schemas["Zone-Output"];

export type Point = [number, number];

/** What planning reads and changes. Changes to the ground and the robots come back over the live socket. */

import { useQuery } from "@tanstack/react-query";
import { api, inMission, ofRobot, unwrap, upload } from "../api/client";
import { missionKey, outdating, useLastAnswer } from "../api/queries";
import type {
  GeneratedField,
  ImportPreview,
  ImportRecord,
  Outlines,
  Outset,
  Preview,
  RobotSpec,
  Study,
  StudySpec,
  Zone,
} from "../api/types";
import { useLive, useMission } from "../live/store";
import { useCan } from "../ui/session";
import { goalOf } from "./goals";

const POLL_MS = 600;
const LONGEST_NAME = 120;

export const isUnderWay = ({ state }: { state: string }) => state === "queued" || state === "running";

const pollWhileUnderWay = ({ state: { data } }: { state: { data?: { state: string } | null } }) =>
  data && isUnderWay(data) ? POLL_MS : false;

const nameOf = (file: File) => file.name.slice(0, LONGEST_NAME);

export const useStrategies = () =>
  useQuery({
    queryKey: ["strategies"],
    queryFn: () => unwrap(api.GET("/api/v1/strategies")),
    staleTime: Infinity,
  }).data ?? [];

/** The mission's goal, or its strategy's title if it serves none of the usual ones. */
export function useGoalLabel(): string {
  const [{ strategy }, strategies] = [useMission("strategy"), useStrategies()];
  return (
    goalOf(strategy)?.label ?? strategies.find(({ name }) => name === strategy.name)?.title ?? strategy.name
  );
}

/** A draft's routes, worked out again after every change. Each change leaves an entry in the log. */
export function usePreview(isShown = true): Preview | null {
  const canAsk = useCan("scientist");
  const { id, state } = useMission("id", "state");
  const isWanted = isShown && state === "draft";
  const lastChange = useLive(({ events }) => isWanted && events.at(-1)?.id);
  const { data } = useQuery({
    queryKey: missionKey(id, "preview", lastChange),
    queryFn: async (): Promise<Preview | null> => {
      const path = "/api/v1/missions/{mission_id}/preview";
      const known = await unwrap(api.GET(path, inMission(id)));
      const isOutdated = !known || (!known.is_current && !isUnderWay(known));
      return isOutdated && canAsk ? unwrap(api.POST(path, inMission(id))) : known;
    },
    enabled: isWanted,
    refetchInterval: pollWhileUnderWay,
  });
  return useLastAnswer(isWanted ? data : null) ?? null;
}

/** `crs` is the file's coordinate system, where it does not say, and `to` the one that is wanted. */
export const readOutlines = (file: File, systems: { crs?: string; to?: string }) =>
  upload<Outlines>("POST", "/outlines", file, systems);

export const outlineSamples = (file: File, options: object) =>
  upload<Outset>("POST", "/outlines/around-samples", file, { options: JSON.stringify(options) });

export const addZone = (id: string, body: Omit<Zone, "id"> & { id?: string }) =>
  unwrap(api.POST("/api/v1/missions/{mission_id}/zones", { ...inMission(id), body }));

export const removeZone = (mission_id: string, zone_id: string) =>
  unwrap(
    api.DELETE("/api/v1/missions/{mission_id}/zones/{zone_id}", {
      params: { path: { mission_id, zone_id } },
    }),
  );

export const addRobot = (id: string, body: RobotSpec) =>
  unwrap(api.POST("/api/v1/missions/{mission_id}/robots", { ...inMission(id), body }));

export const changeRobot = (robotId: string, body: RobotSpec) =>
  unwrap(api.PUT("/api/v1/robots/{robot_id}", { ...ofRobot(robotId), body }));

export const removeRobot = (robotId: string) =>
  unwrap(api.DELETE("/api/v1/robots/{robot_id}", ofRobot(robotId)));

export const renewRobotToken = (robotId: string) =>
  unwrap(api.POST("/api/v1/robots/{robot_id}/token", ofRobot(robotId)));

export const revokeRobotToken = (robotId: string) =>
  unwrap(api.DELETE("/api/v1/robots/{robot_id}/token", ofRobot(robotId)));

export const uploadBasemap = (id: string, file: File) =>
  upload("PUT", `/missions/${id}/basemap`, file, { name: nameOf(file) });

export const removeBasemap = (id: string) =>
  unwrap(api.DELETE("/api/v1/missions/{mission_id}/basemap", inMission(id)));

export const generateTruth = (id: string, variable: string, kind: GeneratedField) =>
  unwrap(
    api.PUT("/api/v1/missions/{mission_id}/truth/generated", { ...inMission(id), body: { kind, variable } }),
  );

export const uploadTruth = (id: string, variable: string, file: File, column?: string) =>
  upload("PUT", `/missions/${id}/truth`, file, { variable, column, name: nameOf(file) });

export const uploadCurrent = (id: string, part: "east" | "north", file: File) =>
  upload("PUT", `/missions/${id}/current/${part}`, file, { name: nameOf(file) });

export const uploadCovariate = (id: string, variable: string, file: File) =>
  upload("PUT", `/missions/${id}/covariate`, file, { variable, name: nameOf(file) });

export const removeCovariate = (mission_id: string, variable: string) =>
  unwrap(
    api.DELETE("/api/v1/missions/{mission_id}/covariate", {
      params: { path: { mission_id }, query: { variable } },
    }),
  );

export const resetSimulation = (id: string) =>
  outdating(
    missionKey(id),
    unwrap(api.POST("/api/v1/missions/{mission_id}/reset-simulation", inMission(id))),
  );

export const useImports = (id: string) =>
  useQuery({
    queryKey: missionKey(id, "imports"),
    queryFn: () => unwrap(api.GET("/api/v1/missions/{mission_id}/imports", inMission(id))),
  });

const importQuery = (file: File, options: object) => ({
  name: nameOf(file),
  options: JSON.stringify(options),
});

/** How a file would be read. The last reading stays through a refusal, so that the choice can be corrected. */
export function useImportPreview(id: string, file: File, options: object) {
  const query = importQuery(file, options);
  const { data, error } = useQuery({
    queryKey: missionKey(id, "import preview", file.size, file.lastModified, query),
    queryFn: () => upload<ImportPreview>("POST", `/missions/${id}/imports/preview`, file, query),
  });
  return { preview: useLastAnswer(data), isCurrent: data !== undefined, error };
}

export const importSamples = (id: string, file: File, options: object) =>
  outdating(
    missionKey(id, "imports"),
    upload<ImportRecord>("POST", `/missions/${id}/imports`, file, importQuery(file, options)),
  );

export const undoImport = (mission_id: string, import_id: string) =>
  outdating(
    missionKey(mission_id, "imports"),
    unwrap(
      api.DELETE("/api/v1/missions/{mission_id}/imports/{import_id}", {
        params: { path: { mission_id, import_id } },
      }),
    ),
  );

const ofStudy = (mission_id: string, study_id: string) => ({ params: { path: { mission_id, study_id } } });

/** Followed while it runs, and with its runs once it is done. */
export const useLatestStudy = (id: string) =>
  useQuery({
    queryKey: missionKey(id, "study"),
    queryFn: async (): Promise<Study | null> => {
      const [latest] = await unwrap(api.GET("/api/v1/missions/{mission_id}/studies", inMission(id)));
      return latest?.state === "done"
        ? unwrap(api.GET("/api/v1/missions/{mission_id}/studies/{study_id}", ofStudy(id, latest.id)))
        : (latest ?? null);
    },
    refetchInterval: pollWhileUnderWay,
  });

export const startStudy = (id: string, body: StudySpec) =>
  outdating(
    missionKey(id, "study"),
    unwrap(api.POST("/api/v1/missions/{mission_id}/studies", { ...inMission(id), body })),
  );

export const cancelStudy = (id: string, studyId: string) =>
  outdating(
    missionKey(id, "study"),
    unwrap(api.POST("/api/v1/missions/{mission_id}/studies/{study_id}/cancel", ofStudy(id, studyId))),
  );

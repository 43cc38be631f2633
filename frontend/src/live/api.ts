import { api, ApiError, inMission, unwrap } from "../api/client";

/** A refused socket does not say why. Asking finds a mission that is not there, or an ended session. */
export const isMissing = (missionId: string): Promise<boolean> =>
  unwrap(api.GET("/api/v1/missions/{mission_id}/alerts", inMission(missionId))).then(
    () => false,
    (error) => error instanceof ApiError && error.status === 404,
  );

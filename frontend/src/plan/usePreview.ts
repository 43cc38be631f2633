import { api, inMission, unwrap } from "../api/client";
import type { Preview } from "../api/types";
import type { Live } from "../live/state";
import { useLoaded } from "../ui/hooks";
import { useCan } from "../ui/session";

export const isUnderWay = ({ state }: { state: string }) => state === "queued" || state === "running";

/** A draft's routes, worked out again after every change. Each change leaves an entry in the log. */
export function usePreview({ mission, events }: Live, isShown: boolean): Preview | null {
  const canAsk = useCan("scientist");
  const isWanted = isShown && mission.state === "draft";
  const path = "/api/v1/missions/{mission_id}/preview";

  async function load() {
    if (!isWanted) return null;
    const known = await unwrap(api.GET(path, inMission(mission.id)));
    const isOutdated = !known || (!known.is_current && !isUnderWay(known));
    return isOutdated && canAsk ? unwrap(api.POST(path, inMission(mission.id))) : known;
  }
  const { data } = useLoaded(
    load,
    `${isWanted} ${events.at(-1)?.id}`,
    (preview) => preview !== null && isUnderWay(preview),
  );
  return (isWanted && data) || null;
}

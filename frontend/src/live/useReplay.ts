import { useEffect, useRef, useState } from "react";
import { api, transfer, unwrap } from "../api/client";
import type { Moment } from "../api/types";
import { toast } from "../ui/toasts";
import { decodeFrame, type Layers } from "./frames";
import { type Sample, samplesOf, type TrackPoint, tracksOf } from "./state";

export interface Past {
  moment: Moment;
  samples: Sample[];
  tracks: TrackPoint[];
  mapId?: number;
  layers?: Layers;
}

async function load(mission_id: string, time: number, variable: string, before: Past | null): Promise<Past> {
  const params = { path: { mission_id }, query: { time: new Date(time).toISOString() } };
  const moment = await unwrap(api.GET("/api/v1/missions/{mission_id}/replay", { params }));
  const mapId = moment.maps.find((map) => map.variable === variable)?.id;
  let layers = mapId === before?.mapId ? before?.layers : undefined;
  if (mapId && !layers) {
    layers = decodeFrame(
      await (await transfer(`/missions/${mission_id}/maps/${mapId}/layers`)).arrayBuffer(),
    ).layers;
  }
  return { moment, samples: samplesOf(moment.samples), tracks: tracksOf(moment.tracks), mapId, layers };
}

/** The mission at a past time. While the slider moves, one request is under way, and then one for where it is. */
export function useReplay(missionId: string, time: number | null, variable: string): Past | null {
  const [past, setPast] = useState<Past | null>(null);
  const queue = useRef<Promise<Past | null>>(Promise.resolve(null));

  useEffect(() => {
    let isWanted = time !== null;
    queue.current = queue.current.then(async (before) => {
      if (!isWanted || time === null) return before;
      const loaded = await load(missionId, time, variable, before).catch((error: Error) => {
        toast(error.message);
        return before;
      });
      setPast(loaded);
      return loaded;
    });
    return () => {
      isWanted = false;
    };
  }, [missionId, time, variable]);

  return time === null ? null : past;
}

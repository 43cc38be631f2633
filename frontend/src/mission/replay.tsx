import { createContext, type ReactNode, use, useEffect, useRef, useState } from "react";
import type { Moment } from "../api/types";
import type { Layers } from "../live/frames";
import { type Sample, samplesOf, type TrackPoint, tracksOf } from "../live/state";
import { useMission } from "../live/store";
import { toast } from "../ui/toasts";
import { fetchLayers, fetchMoment } from "./api";
import { useVariable, useWorkspace } from "./workspace";

export interface Past {
  moment: Moment;
  samples: Sample[];
  tracks: TrackPoint[];
  mapId?: number;
  layers?: Layers;
}

async function load(missionId: string, time: number, variable: string, before: Past | null): Promise<Past> {
  const moment = await fetchMoment(missionId, time);
  const mapId = moment.maps.find((map) => map.variable === variable)?.id;
  let layers = mapId === before?.mapId ? before?.layers : undefined;
  if (mapId && !layers) layers = await fetchLayers(missionId, mapId);
  return { moment, samples: samplesOf(moment.samples), tracks: tracksOf(moment.tracks), mapId, layers };
}

/** The mission at a past time. While the slider moves, one request is under way, and then one for where it is. */
function useReplay(missionId: string, time: number | null, variable: string): Past | null {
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

const PastContext = createContext<Past | null>(null);

export function PastProvider({ children }: { children: ReactNode }) {
  const time = useWorkspace(({ replayTime }) => replayTime);
  const past = useReplay(useMission("id").id, time, useVariable().name);
  return <PastContext value={past}>{children}</PastContext>;
}

/** What the replay's slider points at, or null while the page follows the present. */
export const usePast = () => use(PastContext);

/** The live state, for components. Each selects what it shows, and is drawn again only when that changes. */

import { createContext, use, useEffect, useState } from "react";
import { shallow } from "zustand/shallow";
import { useStoreWithEqualityFn } from "zustand/traditional";
import { createStore, type StoreApi } from "zustand/vanilla";
import { missionKey, refresh } from "../api/queries";
import type { Mission, Robot } from "../api/types";
import { type Connection, watchMission } from "./connection";
import type { Live } from "./state";

export const LiveContext = createContext<StoreApi<Connection> | null>(null);

/** A store that follows a mission for as long as the component is mounted. */
export function useLiveStore(missionId: string): StoreApi<Connection> {
  const [store] = useState(() =>
    createStore<Connection>(() => ({ live: null, status: "connecting", now: 0 })),
  );
  useEffect(
    () =>
      watchMission(missionId, (next) => {
        if (store.getState().status === "lost" && next.status === "open") refresh(missionKey(missionId));
        store.setState(next);
      }),
    [missionId, store],
  );
  return store;
}

/** A selection may be a new object or array each time: it is compared one level deep. */
export function useConnection<T>(
  select: (connection: Connection) => T,
  isSame: (before: T, after: T) => boolean = shallow,
): T {
  return useStoreWithEqualityFn(use(LiveContext)!, select, isSame);
}

/** For components that exist only once the snapshot has come. `now` is the server's time in milliseconds. */
export const useLive = <T>(select: (live: Live, now: number) => T): T =>
  useConnection(({ live, now }) => select(live!, now));

const pick = <T, K extends keyof T>(whole: T, keys: K[]) =>
  Object.fromEntries(keys.map((key) => [key, whole[key]])) as Pick<T, K>;

/** Some fields of the mission. The whole of it changes with every sample. */
export const useMission = <K extends keyof Mission>(...keys: K[]) =>
  useLive(({ mission }) => pick(mission, keys));

/** Some fields of every robot. The whole of one changes with every report. */
export const useRobots = <K extends keyof Robot>(...keys: K[]) =>
  useConnection(
    ({ live }) => live!.robots.map((robot) => pick(robot, keys)),
    (before, after) => before.length === after.length && before.every((each, at) => shallow(each, after[at])),
  );

/** For what a handler needs but nothing shows: reads the state of the moment, and subscribes to none of it. */
export function useLiveReader(): () => Live & { now: number } {
  const store = use(LiveContext)!;
  return () => ({ ...store.getState().live!, now: store.getState().now });
}

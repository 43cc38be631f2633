/** The cache of what has been read from the server. Each feature's `api.ts` holds its queries and changes. */

import { QueryClient, type QueryKey } from "@tanstack/react-query";
import { useState } from "react";

export const queryClient = new QueryClient({
  defaultOptions: {
    queries: {
      // A field laptop has no internet, and its server answers all the same.
      networkMode: "always",
      // A refusal is an answer, to be shown at once.
      retry: false,
      // Some reads upload a file or start a job, which is too much for a glance at another window.
      refetchOnWindowFocus: false,
      // Colleagues change things too, so a panel that opens never starts from an old answer.
      gcTime: 0,
    },
  },
});

/** Reads again everything under a key. A read that is under way may predate the change, so it is dropped. */
export function refresh(queryKey: QueryKey) {
  void queryClient.cancelQueries({ queryKey }).then(() => queryClient.invalidateQueries({ queryKey }));
}

/** Waits for a change, and refreshes what it has outdated. */
export async function outdating<T>(queryKey: QueryKey, change: Promise<T>): Promise<T> {
  const result = await change;
  refresh(queryKey);
  return result;
}

/** All that is read about a mission is under one key, to be refreshed together after a lost link. */
export const missionKey = (missionId: string, ...rest: unknown[]) => ["mission", missionId, ...rest];

/** A query's last answer. Unlike `keepPreviousData`, it also stays when the next question is refused. */
export function useLastAnswer<T>(data: T | undefined): T | undefined {
  const [last, setLast] = useState(data);
  if (data !== undefined && data !== last) setLast(data);
  return data === undefined ? last : data;
}

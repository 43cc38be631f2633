import { useCallback, useEffect, useEffectEvent, useState } from "react";

export interface Loaded<T> {
  data?: T;
  error?: Error;
  reload: () => void;
}

/** Loads again whenever `key` changes, and every so often while `pollWhile` holds. Old data stays meanwhile. */
export function useLoaded<T>(
  load: () => Promise<T>,
  key: unknown,
  pollWhile?: (data: T) => boolean,
): Loaded<T> {
  const [state, setState] = useState<{ data?: T; error?: Error }>({});
  const [round, setRound] = useState(0);
  const reload = useCallback(() => setRound((before) => before + 1), []);
  const fetchData = useEffectEvent(load);
  const isPending = useEffectEvent((data: T) => pollWhile?.(data));

  useEffect(() => {
    let isWanted = true;
    let timer: ReturnType<typeof setTimeout> | undefined;
    fetchData().then(
      (data) => {
        if (!isWanted) return;
        setState({ data });
        if (isPending(data)) timer = setTimeout(reload, 600);
      },
      (error: Error) => isWanted && setState((before) => ({ ...before, error })),
    );
    return () => {
      isWanted = false;
      clearTimeout(timer);
    };
  }, [key, round, reload]);
  return { ...state, reload };
}

/** A choice that this browser remembers. */
export function useRemembered(key: string, fallback: string): [string, (value: string) => void] {
  const [value, setValue] = useState(() => localStorage.getItem(key) ?? fallback);
  const remember = (next: string) => {
    localStorage.setItem(key, next);
    setValue(next);
  };
  return [value, remember];
}

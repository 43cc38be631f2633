/** The chart library, which is large, and so is fetched when the first chart is shown. */

import { useQuery } from "@tanstack/react-query";
import type * as Plotly from "plotly.js-basic-dist-min";
import address from "plotly.js-basic-dist-min/plotly-basic.min.js?url";

const RETRY_MS = 2000;

// Not `import()`: a browser remembers a module that failed to load, until the page is reloaded.
function load(): Promise<typeof Plotly> {
  return new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), { src: address });
    script.onload = () => resolve((window as unknown as { Plotly: typeof Plotly }).Plotly);
    script.onerror = () => {
      script.remove();
      reject(new Error("The chart library did not load."));
    };
    document.head.append(script);
  });
}

/** It keeps trying for as long as a chart is waiting. */
export function usePlotly() {
  const { data, failureCount } = useQuery({
    queryKey: ["plotly"],
    queryFn: load,
    retry: true,
    retryDelay: RETRY_MS,
    staleTime: Infinity,
    gcTime: Infinity,
    structuralSharing: false,
  });
  return { plotly: data, isUnreachable: !data && failureCount > 0 };
}

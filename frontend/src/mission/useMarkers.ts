import { useLive } from "../live/store";
import type { Marker } from "../map/scene";
import { isSilent } from "../operate/status";
import { usePreview } from "../plan/api";
import { colourOf } from "../ui/format";
import { usePast } from "./replay";
import { useWorkspace } from "./workspace";

/** The robots on the map: as they are, were, or would be. */
export function useMarkers({ hasRoutes, hasPreview }: { hasRoutes: boolean; hasPreview: boolean }): Marker[] {
  const live = useLive(({ robots, routes, proposal }) => ({ robots, routes, proposal }));
  const silent = useLive(({ robots, routes }, now) =>
    robots.map((robot) => isSilent(robot, routes[robot.id], now)),
  );
  const opened = useWorkspace((workspace) => workspace.opened);
  const [past, preview] = [usePast(), usePreview(hasPreview)];

  return live.robots.map(({ id, name, number, home, position, heading }, at) => {
    const marker: Marker = {
      id,
      name,
      colour: colourOf(number),
      home: home!,
      position,
      heading: past ? null : heading,
      isSelected: opened.includes(id),
      isStale: false,
      route: [],
      pending: [],
    };
    if (past) {
      const then = past.moment.robots.find((other) => other.id === id);
      return {
        ...marker,
        position: then?.position ?? null,
        route: (hasRoutes && then?.orders?.waypoints) || [],
      };
    }
    const route = live.routes[id];
    const unechoed = route && route.acknowledged?.version !== route.sent.version ? route.sent.waypoints : [];
    const pending =
      preview?.routes.find((own) => own.robot === id)?.waypoints ?? live.proposal?.routes[id] ?? unechoed;
    const routes = hasRoutes && { route: route?.acknowledged?.waypoints ?? [], pending };
    return { ...marker, ...routes, isStale: silent[at] };
  });
}

/** What a click on the map does, when it does more than select a robot. */

import Collection from "ol/Collection";
import Feature from "ol/Feature";
import MultiPolygon from "ol/geom/MultiPolygon";
import Modify from "ol/interaction/Modify";
import type OlMap from "ol/Map";
import type { Point, Polygonal } from "../api/types";
import { fromPolygons, type Plane, polygonsOf } from "./plane";

export type Tool =
  | { kind: "point" | "line" | "polygon"; prompt: string; done: (points: Point[]) => unknown }
  | { kind: "ruler"; prompt: string }
  | { kind: "corners"; prompt: string; shapes: Polygonal[]; done: (shapes: Polygonal[]) => unknown };

export const closedRing = (points: Point[]): Polygonal => ({
  type: "Polygon",
  coordinates: [[...points, points[0]]],
});

/** Lets corners be dragged, added and removed. `read` gives the shapes as they are now. */
export function editCorners(map: OlMap, plane: Plane, shapes: Polygonal[], changed: () => void) {
  const geometries = shapes.map(
    (shape) => new MultiPolygon(polygonsOf(shape).map((rings) => rings.map((ring) => ring.map(plane.toMap)))),
  );
  geometries.forEach((geometry) => geometry.on("change", changed));
  const modify = new Modify({
    features: new Collection(geometries.map((geometry) => new Feature(geometry))),
    pixelTolerance: 14,
  });
  map.addInteraction(modify);
  return {
    rings: () => geometries.flatMap((geometry) => geometry.getCoordinates().flat()) as Point[][],
    read: () =>
      geometries.map((geometry) =>
        fromPolygons(geometry.getCoordinates().map((rings) => rings.map((ring) => ring.map(plane.fromMap)))),
      ),
    stop: () => map.removeInteraction(modify),
  };
}

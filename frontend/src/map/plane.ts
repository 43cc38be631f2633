/** Between a mission's coordinates and the plane in metres on which its map is drawn. */

import proj4 from "proj4";
import type { Ground, Point, Polygonal } from "../api/types";

export type Rings = Point[][];

export const polygonsOf = ({ type, coordinates }: Polygonal) =>
  (type === "Polygon" ? [coordinates] : coordinates) as Rings[];

export const fromPolygons = (polygons: Rings[]): Polygonal =>
  polygons.length === 1
    ? { type: "Polygon", coordinates: polygons[0] }
    : { type: "MultiPolygon", coordinates: polygons };

export function encloses(ring: Point[], [x, y]: Point): boolean {
  let inside = false;
  ring.forEach(([x1, y1], at) => {
    const [x0, y0] = ring.at(at - 1)!;
    if (y0 > y !== y1 > y && x < x0 + ((y - y0) * (x1 - x0)) / (y1 - y0)) inside = !inside;
  });
  return inside;
}

export class Plane {
  readonly isDegrees: boolean;
  private readonly converter?: proj4.Converter;
  // Thousands of points are drawn every frame, and projected once.
  private readonly known = new WeakMap<number[], Point>();

  constructor(proj: Ground["proj"]) {
    this.converter = proj ? proj4(proj[0], proj[1]) : undefined;
    this.isDegrees = proj?.[0].includes("longlat") ?? false;
  }

  toMap = (position: number[]): Point => {
    if (!this.converter) return position as Point;
    let point = this.known.get(position);
    if (!point)
      this.known.set(position, (point = this.converter.forward([position[0], position[1]]) as Point));
    return point;
  };

  fromMap = ([x, y]: number[]): Point => (this.converter?.inverse([x, y]) ?? [x, y]) as Point;

  rings = (shape: Polygonal): Rings =>
    polygonsOf(shape)
      .flat()
      .map((ring) => ring.map(this.toMap));

  describe(position: Point): string {
    const [x, y] = position.map((axis) => axis.toFixed(this.isDegrees ? 5 : 1));
    return this.isDegrees ? `${x}°, ${y}°` : `${x}, ${y}`;
  }
}

const planes = new Map<string, Plane>();

/** The same projection gives the same plane. A new one would start the map afresh. */
export function planeOf(proj: Ground["proj"]): Plane {
  const key = JSON.stringify(proj);
  if (!planes.has(key)) planes.set(key, new Plane(proj));
  return planes.get(key)!;
}

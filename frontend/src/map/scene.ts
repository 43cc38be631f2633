/** Everything that is drawn on the map. Positions are in the mission's coordinates. */

import type { Ground, Point, Polygonal, Region, Shape, Waypoint } from "../api/types";
import type { Sample, TrackPoint } from "../live/state";
import type { Contours, Limit } from "./isolines";

export interface Marker {
  id: string;
  name: string;
  colour: string;
  home: Point;
  position: Point | null;
  /** Degrees from north; null while it lies still. */
  heading: number | null;
  isStale: boolean;
  isSelected: boolean;
  /** Orders that the robot has echoed. */
  route: Waypoint[];
  /** A route that is not the robot's yet: sent but not echoed, awaiting approval, or a preview. */
  pending: Waypoint[];
}

export interface Scene {
  ground: Ground;
  image?: HTMLCanvasElement;
  isSmooth: boolean;
  hasBand?: boolean;
  /** Where robots with a draught may go. */
  deepWater?: Polygonal | null;
  contours?: Contours;
  limit?: Limit;
  /** Rings in cells, as the contours are. */
  hatched?: { rings: Point[][]; meaning: string };
  /** The highest first. */
  hotspots?: Point[];
  regions?: Region[];
  shapes?: Shape[];
  picked?: Point;
  cells: Record<string, number[] | undefined>;
  samples: Sample[];
  tracks: TrackPoint[];
  markers: Marker[];
}

export const CELL_ROLES = {
  network: { label: "Network", colour: "#e4572e" },
  edge: { label: "Edge", colour: "#ffd23f" },
  initial: { label: "Initial", colour: "#ffffff" },
} as const;

export const LIMIT_COLOUR = "#ff3d9a";
export const DEEP_WATER_COLOUR = "#38e1ff";

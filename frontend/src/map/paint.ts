/** Draws a scene, from the ground up. */

import { group, range, ticks } from "d3-array";
import type { Point } from "../api/types";
import { contourLabels, field, marks } from "./paintResults";
import { CASING, type Pen } from "./pen";
import type { Plane } from "./plane";
import { CELL_ROLES, DEEP_WATER_COLOUR, type Marker, type Scene } from "./scene";

const NO_GO = "#d92d20";
const CAUTION = "#ffb020";

export function paint(
  pen: Pen,
  plane: Plane,
  scene: Scene,
  hasBasemap: boolean,
  shownAt: (marker: Marker) => Point,
) {
  const shore = pen.path(plane.rings(scene.ground.area), true);
  if (!hasBasemap) {
    graticule(pen, plane);
    pen.fill(shore, pen.colours.water);
  }
  pen.canvas.save();
  pen.canvas.clip(shore, "evenodd");
  field(pen, scene, hasBasemap ? 0.85 : 1);
  if (scene.hasBand) band(pen, plane, scene);
  pen.canvas.restore();
  pen.stroke(shore, hasBasemap ? "#fff" : pen.colours.muted, 1.25, { cased: hasBasemap });

  if (scene.deepWater)
    pen.stroke(pen.path(plane.rings(scene.deepWater), true), DEEP_WATER_COLOUR, 2, { cased: true });
  cells(pen, scene);
  trails(pen, plane, scene);
  const [flagged, used] = [true, false].map((wanted) =>
    scene.samples.filter((s) => s.flagged === wanted).map((s) => plane.toMap(s.position)),
  );
  pen.dots(used, used.length > 1500 ? 1.5 : 1.2, "#fff", CASING, 0.9);
  pen.dots(flagged, 3, NO_GO, "#fff", 1.5);
  if (scene.contours) contourLabels(pen, scene, scene.contours, shore);
  zones(pen, plane, scene);
  marks(pen, plane, scene);
  if (scene.hasBand) closedChannels(pen, plane, scene);
  scene.markers.forEach((marker) => routes(pen, plane, marker, shownAt(marker)));
  robots(pen, plane, scene.markers, shownAt);
}

function graticule(pen: Pen, plane: Plane) {
  const corners = [[0, 0], [pen.size[0], 0], [0, pen.size[1]], pen.size].map((pixel) =>
    plane.fromMap(pen.place(pixel as Point)),
  );
  // Across the date line, longitudes are counted on from the middle of the view.
  const middle = plane.fromMap(pen.centre)[0];
  if (plane.isDegrees)
    corners.forEach((corner) => (corner[0] = middle + ((corner[0] - middle + 540) % 360) - 180));
  const spans = [0, 1].map((axis) => [
    Math.min(...corners.map((c) => c[axis])),
    Math.max(...corners.map((c) => c[axis])),
  ]);
  if (!spans.flat().every(Number.isFinite)) return;

  pen.canvas.save();
  pen.canvas.font = pen.canvas.font.replace("600 12px", "11px");
  spans.forEach(([low, high], axis) => {
    const [from, to] = spans[1 - axis];
    for (const level of ticks(low, high, pen.size[axis] / 190)) {
      const line = range(9)
        .map((step) => from + ((to - from) * step) / 8)
        .map((other) => plane.toMap(axis ? [other, level] : [level, other]));
      pen.stroke(pen.path([line]), pen.colours.grid, 1);
      const [x, y] = pen.pixel(line[0]);
      const text = plane.isDegrees
        ? `${+(axis ? level : ((level + 540) % 360) - 180).toFixed(7)}°`
        : level.toLocaleString("en");
      if (axis ? y > 80 && y < pen.size[1] - 30 : x > 30)
        pen.label(text, axis ? [6, y - 4] : [x + 4, pen.size[1] - 6], pen.colours.muted);
    }
  });
  pen.canvas.restore();
}

function cells(pen: Pen, { ground, cells: roles }: Scene) {
  const { west, north, cell_size: size, columns } = ground.grid;
  for (const [role, { colour }] of Object.entries(CELL_ROLES)) {
    const path = new Path2D();
    const side = (size / pen.resolution) * (role === "initial" ? 0.55 : 0.88);
    for (const cell of roles[role] ?? []) {
      const [x, y] = pen.pixel([
        west + ((cell % columns) + 0.5) * size,
        north - (Math.floor(cell / columns) + 0.5) * size,
      ]);
      path.rect(x - side / 2, y - side / 2, side, side);
    }
    pen.stroke(path, colour, 1.5, { cased: true });
  }
}

/** The water that routes keep out of. */
function band(pen: Pen, plane: Plane, { ground }: Scene) {
  const fairway = plane.rings(ground.fairway);
  pen.fill(pen.path([...plane.rings(ground.area), ...fairway], true), "rgba(255, 176, 32, 0.35)");
  pen.stroke(pen.path(fairway, true), CAUTION, 1, { dash: [3, 4] });
}

function closedChannels(pen: Pen, plane: Plane, { ground }: Scene) {
  for (const place of ground.closed_channels) {
    const [x, y] = pen.pixel(plane.toMap(place));
    pen.stroke(new Path2D(`M${x - 6} ${y - 6}l12 12m0 -12l-12 12`), CAUTION, 3, { cased: true });
    pen.label("Too narrow", [x + 11, y + 4], CAUTION, "#0c161c");
  }
}

function zones(pen: Pen, plane: Plane, { ground }: Scene) {
  for (const zone of ground.no_go) {
    const outline = pen.path(plane.rings(zone.geometry), true);
    pen.fill(outline, "rgba(12, 22, 28, 0.45)");
    pen.hatch(outline, NO_GO);
    pen.stroke(outline, "#fff", 5, { cased: true });
    pen.stroke(outline, NO_GO, 2.5);
  }
}

function trails(pen: Pen, plane: Plane, { tracks, markers }: Scene) {
  const byRobot = group(tracks, (point) => point.robot);
  for (const marker of markers) {
    const trail = (byRobot.get(marker.id) ?? [])
      .sort((a, b) => a.time - b.time)
      .map((point) => plane.toMap(point.position));
    pen.stroke(pen.path([trail]), marker.colour, marker.isSelected ? 2.5 : 1.5);
  }
}

function routes(pen: Pen, plane: Plane, marker: Marker, here: Point) {
  const width = marker.isSelected ? 2.5 : 1.5;
  for (const [waypoints, dash] of [
    [marker.route, [7, 6]],
    [marker.pending, marker.position ? [1, 6] : []],
  ] as const) {
    const points = waypoints.map((waypoint) => plane.toMap(waypoint.position));
    if (points.length)
      pen.stroke(pen.path([[here, ...points]]), marker.colour, width, { dash: [...dash], cased: true });
    pen.dots(
      points.filter((_, at) => waypoints[at].sample),
      2,
      marker.colour,
    );
  }
}

function bow(pen: Pen, at: Point, heading: number, colour: string) {
  const arrow = new Path2D();
  arrow.addPath(new Path2D("M0 -19l7 13h-14z"), new DOMMatrix().translate(...pen.pixel(at)).rotate(heading));
  pen.fill(arrow, colour);
  pen.stroke(arrow, CASING, 1.5);
}

function robots(pen: Pen, plane: Plane, markers: Marker[], shownAt: (marker: Marker) => Point) {
  for (const { home } of markers) {
    const [x, y] = pen.pixel(plane.toMap(home));
    const house = new Path2D(`M${x} ${y - 9}l8 7v9h-16v-9z`);
    pen.fill(house, "#fff");
    pen.stroke(house, CASING, 1.5);
  }
  const labelled: Point[] = [];
  for (const marker of markers.filter(({ position }) => position)) {
    const at = shownAt(marker);
    const [colour, rim] = marker.isStale ? ["#9aa5ab", marker.colour] : [marker.colour, "#fff"];
    if (marker.heading !== null && !marker.isStale) bow(pen, at, marker.heading, colour);
    pen.dots([at], marker.isSelected ? 11 : 9, CASING, CASING, 0);
    pen.dots([at], marker.isSelected ? 8 : 6, colour, rim, 2);
    const [x, y] = pen.pixel(at);
    if (marker.isSelected || labelled.every(([u, v]) => Math.abs(u - x) > 60 || Math.abs(v - y) > 14)) {
      pen.label(
        marker.isStale ? `${marker.name} (no contact)` : marker.name,
        [x + 14, y + 4],
        "#fff",
        "#0c161c",
      );
      labelled.push([x, y]);
    }
  }
}

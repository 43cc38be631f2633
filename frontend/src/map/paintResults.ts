/** Draws what a survey has found: the field, its contours, and the answer's marks. */

import { greatest } from "d3-array";
import type { Point } from "../api/types";
import { figure } from "../ui/format";
import type { Contours } from "./isolines";
import { CASING, type Pen } from "./pen";
import type { Plane } from "./plane";
import { LIMIT_COLOUR, type Scene } from "./scene";

const INK = "#0c161c";
const LABEL_GAP = 60;

export function field(pen: Pen, { ground, image, isSmooth, contours, limit, hatched }: Scene, alpha: number) {
  const { west, north, cell_size: size } = ground.grid;
  if (image) {
    Object.assign(pen.canvas, { imageSmoothingEnabled: isSmooth, globalAlpha: alpha });
    pen.canvas.drawImage(
      image,
      ...pen.pixel([west, north]),
      (image.width * size) / pen.resolution,
      (image.height * size) / pen.resolution,
    );
    pen.canvas.globalAlpha = 1;
  }
  const inMetres = (lines: Point[][]) => lines.map((line) => line.map((cell) => placeOf(ground, cell)));
  if (contours)
    pen.stroke(
      pen.path(inMetres(contours.levels.flatMap(({ lines }) => lines))),
      "rgba(255, 255, 255, 0.65)",
      1,
    );
  if (limit) {
    pen.fill(pen.path(inMetres(limit.band), true), `${LIMIT_COLOUR}55`);
    pen.stroke(pen.path(inMetres(limit.lines)), LIMIT_COLOUR, 3, { cased: true });
  }
  if (hatched?.rings.length) {
    pen.canvas.globalAlpha = 0.35;
    pen.hatch(pen.path(inMetres(hatched.rings), true), "#44525a", { weight: 0.4, spacing: 9 });
  }
}

const placeOf = ({ grid }: Scene["ground"], [x, y]: Point): Point => [
  grid.west + x * grid.cell_size,
  grid.north - y * grid.cell_size,
];

/** One label for each line that is long enough on the screen, where it is clearest of the others. */
export function contourLabels(pen: Pen, { ground }: Scene, { levels }: Contours, water: Path2D) {
  const taken: Point[] = [];
  const room = ([x, y]: Point) => Math.min(2 * LABEL_GAP, ...taken.map(([u, v]) => Math.hypot(u - x, v - y)));
  const { a: ratio } = pen.canvas.getTransform();
  const isClear = ([x, y]: Point) =>
    x > 0 &&
    y > 0 &&
    x < pen.size[0] &&
    y < pen.size[1] &&
    pen.canvas.isPointInPath(water, ratio * x, ratio * y, "evenodd");
  pen.canvas.save();
  pen.canvas.font = pen.canvas.font.replace("12px", "11px");
  Object.assign(pen.canvas, { textAlign: "center", textBaseline: "middle" });
  for (const { level, lines } of levels) {
    for (const line of lines) {
      if ((line.length * ground.grid.cell_size) / pen.resolution < 2 * LABEL_GAP) continue;
      const tried = [0.5, 0.3, 0.7, 0.1, 0.9, 0.2, 0.4, 0.6, 0.8].map((share) =>
        pen.pixel(placeOf(ground, line[Math.floor(share * line.length)])),
      );
      const best = greatest(tried.filter(isClear), room);
      if (!best || room(best) < LABEL_GAP / 2) continue;
      pen.label(figure(level, 6), best, "#fff", CASING);
      taken.push(best);
    }
  }
  pen.canvas.restore();
}

export function marks(pen: Pen, plane: Plane, { regions = [], shapes = [], hotspots = [], picked }: Scene) {
  for (const { role, points } of shapes) {
    const isStrip = role === "strip";
    const path = pen.path([points.map(plane.toMap)], isStrip);
    pen.stroke(path, "#fff", isStrip ? 2 : 1.5, { dash: isStrip ? [] : [10, 6], cased: true });
  }
  for (const { name, geometry } of regions) {
    const rings = plane.rings(geometry);
    pen.stroke(pen.path(rings, true), "#fff", 2, { dash: [6, 4], cased: true });
    const [x, y] = pen.pixel(greatest(rings[0], ([, north]) => north)!);
    pen.label(name, [x + 6, y - 6], "#fff", INK);
  }
  if (picked) pen.dots([plane.toMap(picked)], 5, "#fff", INK, 3);
  pen.canvas.save();
  Object.assign(pen.canvas, { textAlign: "center", textBaseline: "middle" });
  hotspots.map(plane.toMap).forEach((place, at) => {
    pen.dots([place], 9, "#fff", LIMIT_COLOUR, 2.5);
    pen.label(String(at + 1), pen.pixel(place), INK, "#fff");
  });
  pen.canvas.restore();
}

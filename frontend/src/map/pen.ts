import type { Point } from "../api/types";
import { themeColour } from "../ui/theme";

export const CASING = "rgba(12, 22, 28, 0.75)";
const HATCH_SPACING = 14;

/** A canvas that is drawn on in the map's metres, with widths in pixels. */
export class Pen {
  readonly colours = {
    ink: themeColour("text"),
    muted: themeColour("muted"),
    paper: themeColour("land"),
    water: themeColour("water"),
    grid: themeColour("grid"),
  };

  constructor(
    readonly canvas: CanvasRenderingContext2D,
    readonly size: Point,
    readonly centre: Point,
    readonly resolution: number,
  ) {
    canvas.lineJoin = canvas.lineCap = "round";
    canvas.font = `600 12px ${getComputedStyle(document.body).fontFamily}`;
  }

  pixel = ([x, y]: Point): Point => [
    this.size[0] / 2 + (x - this.centre[0]) / this.resolution,
    this.size[1] / 2 - (y - this.centre[1]) / this.resolution,
  ];

  place = ([x, y]: Point): Point => [
    this.centre[0] + (x - this.size[0] / 2) * this.resolution,
    this.centre[1] - (y - this.size[1] / 2) * this.resolution,
  ];

  path(lines: Point[][], closed = false): Path2D {
    const path = new Path2D();
    for (const line of lines) {
      line.forEach((point, at) => path[at ? "lineTo" : "moveTo"](...this.pixel(point)));
      if (closed) path.closePath();
    }
    return path;
  }

  stroke(path: Path2D, colour: string, width: number, { dash = [] as number[], cased = false } = {}) {
    this.canvas.setLineDash(dash);
    for (const [style, extra] of cased
      ? ([
          [CASING, 1.5],
          [colour, 0],
        ] as const)
      : ([[colour, 0]] as const)) {
      Object.assign(this.canvas, { strokeStyle: style, lineWidth: width + extra });
      this.canvas.stroke(path);
    }
    this.canvas.setLineDash([]);
  }

  fill(path: Path2D, colour: string, rule: CanvasFillRule = "evenodd") {
    this.canvas.fillStyle = colour;
    this.canvas.fill(path, rule);
  }

  /** Diagonal stripes edged in white, so that one of the two colours shows against any other. */
  hatch(path: Path2D, colour: string, { weight = 1, spacing = HATCH_SPACING } = {}) {
    const [width, height] = this.size;
    const stripes = new Path2D();
    for (let x = 0; x < width + height; x += spacing) {
      stripes.moveTo(x, 0);
      stripes.lineTo(x - height, height);
    }
    this.canvas.save();
    this.canvas.clip(path, "evenodd");
    this.stroke(stripes, "#fff", 5 * weight);
    this.stroke(stripes, colour, 2.5 * weight);
    this.canvas.restore();
  }

  dots(points: Point[], radius: number, colour: string, rim = CASING, rimWidth = 1) {
    // The readings of a cast are all in one place.
    const places = points.filter(([x, y], at) => x !== points[at - 1]?.[0] || y !== points[at - 1][1]);
    const isMany = places.length > 1500;
    for (const [style, size] of [
      [rim, radius + rimWidth],
      [colour, radius],
    ] as const) {
      this.canvas.fillStyle = style;
      for (const [x, y] of places.map(this.pixel)) {
        // Thousands of squares draw many times faster than circles, and at this size look the same.
        if (isMany) {
          this.canvas.fillRect(x - size / 2, y - size / 2, size, size);
        } else {
          this.canvas.beginPath();
          this.canvas.arc(x, y, size, 0, 2 * Math.PI);
          this.canvas.fill();
        }
      }
    }
  }

  label(text: string, [x, y]: Point, colour = this.colours.ink, halo = this.colours.paper) {
    Object.assign(this.canvas, { strokeStyle: halo, fillStyle: colour, lineWidth: 3 });
    this.canvas.strokeText(text, x, y);
    this.canvas.fillText(text, x, y);
  }
}

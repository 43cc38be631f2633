/** The OpenLayers map, with one canvas on top on which the scene is painted. */

import { least } from "d3-array";
import { ScaleLine, Zoom } from "ol/control";
import { boundingExtent } from "ol/extent";
import { defaults } from "ol/interaction/defaults";
import Layer from "ol/layer/Layer";
import LayerGroup from "ol/layer/Group";
import OlMap, { type FrameState } from "ol/Map";
import type { Projection } from "ol/proj";
import View from "ol/View";
import type { Point } from "../api/types";
import type { Sample } from "../live/state";
import { paint } from "./paint";
import { Pen } from "./pen";
import type { Plane } from "./plane";
import type { Marker, Scene } from "./scene";

const GLIDE_MS = 220;
const SKETCH = "#ff3d81";

export class SceneMap {
  readonly map: OlMap;
  readonly basemaps = new LayerGroup();
  /** Lines being drawn or edited, in metres. */
  sketch: () => Point[][] = () => [];
  private scene?: Scene;
  private readonly canvas = document.createElement("canvas");
  private readonly glides = new Map<string, { from: Point; to: Point; since: number }>();

  constructor(
    target: HTMLElement,
    private readonly plane: Plane,
    projection: Projection,
  ) {
    this.canvas.className = "scene";
    // The plane is true to scale where the mission is.
    projection.setGetPointResolution((resolution) => resolution);
    this.map = new OlMap({
      target,
      view: new View({ projection, enableRotation: false, minResolution: 1e-4, maxResolution: 5000 }),
      layers: [this.basemaps, new Layer({ render: (frame) => this.render(frame) })],
      controls: [new Zoom(), new ScaleLine()],
      interactions: defaults({ doubleClickZoom: false, onFocusOnly: false }),
    });
  }

  show(scene: Scene) {
    const before = this.scene?.ground.grid;
    this.scene = scene;
    const { west, north, cell_size: size } = scene.ground.grid;
    if (!before || Math.hypot(west - before.west, north - before.north) > size * before.columns) this.fit();
    this.map.render();
  }

  fit() {
    const extent = boundingExtent(this.plane.rings(this.scene!.ground.area).flat());
    const margin = this.map.getSize()![1] / 12;
    // On a small map, the style sheet says how much the buttons and the legend cover.
    const { scrollPaddingTop, scrollPaddingBottom } = getComputedStyle(this.map.getTargetElement()!);
    const [top, bottom] = [scrollPaddingTop, scrollPaddingBottom].map(
      (covered) => parseFloat(covered) || margin,
    );
    this.map.getView().fit(extent, { padding: [top, margin, bottom, margin] });
  }

  markerAt(pixel: number[]): Marker | undefined {
    return this.scene?.markers.find(({ position }) => {
      const [x, y] = position ? this.map.getPixelFromCoordinate(this.plane.toMap(position)) : [NaN, NaN];
      return Math.hypot(x - pixel[0], y - pixel[1]) < 20;
    });
  }

  sampleAt([x, y]: number[]): Sample | undefined {
    const gap = ({ position }: Sample) => {
      const [east, north] = this.plane.toMap(position);
      return Math.hypot(east - x, north - y);
    };
    const nearest = least(this.scene?.samples ?? [], gap);
    return nearest && gap(nearest) < 10 * this.map.getView().getResolution()! ? nearest : undefined;
  }

  /** A robot glides to each new position, and never past it. */
  private shownAt = ({ id, position, home }: Marker): Point => {
    const to = this.plane.toMap(position ?? home);
    const glide = this.glides.get(id) ?? { from: to, to, since: 0 };
    const share = Math.min(1, (performance.now() - glide.since) / GLIDE_MS);
    const here = glide.from.map((axis, at) => axis + share * (glide.to[at] - axis)) as Point;
    const hasMoved = to[0] !== glide.to[0] || to[1] !== glide.to[1];
    this.glides.set(id, hasMoved ? { from: here, to, since: performance.now() } : glide);
    // With a crowd on the map, redrawing every frame would cost more than the smoothness is worth.
    const isLight = this.scene!.samples.length + this.scene!.tracks.length < 4000;
    if (isLight && (hasMoved || share < 1)) this.map.render();
    return isLight ? here : to;
  };

  private render({ size, pixelRatio, viewState }: FrameState): HTMLElement {
    Object.assign(this.canvas, { width: size[0] * pixelRatio, height: size[1] * pixelRatio });
    const context = this.canvas.getContext("2d")!;
    context.scale(pixelRatio, pixelRatio);
    const pen = new Pen(context, size as Point, viewState.center as Point, viewState.resolution);
    if (this.scene)
      paint(pen, this.plane, this.scene, this.basemaps.getLayers().getLength() > 0, this.shownAt);
    const lines = this.sketch();
    pen.stroke(pen.path(lines), SKETCH, 2, { cased: true });
    pen.dots(lines.flat(), 3.5, "#fff", SKETCH, 1.5);
    return this.canvas;
  }
}

import type BaseLayer from "ol/layer/Base";
import ImageLayer from "ol/layer/Image";
import TileLayer from "ol/layer/Tile";
import { get, Projection } from "ol/proj";
import { register } from "ol/proj/proj4";
import ImageStatic from "ol/source/ImageStatic";
import XYZ from "ol/source/XYZ";
import proj4 from "proj4";
import type { Mission } from "../api/types";

/** The plane as OpenLayers needs it. With a place on Earth, it can warp web tiles onto it. */
export function projectionOf(earth: string | null): Projection {
  try {
    if (earth) {
      const code = `plane ${earth}`;
      proj4.defs(code, earth);
      register(proj4);
      return get(code)!;
    }
  } catch {
    // A projection that proj4 does not know still has metres; only tiles are lost.
  }
  return new Projection({ code: "local", units: "m" });
}

/** The tile service below, and the mission's own file on top of it. */
export function basemapLayers(
  { id, basemap, tiles }: Pick<Mission, "id" | "basemap" | "tiles">,
  projection: Projection,
): BaseLayer[] {
  const layers: BaseLayer[] = [];
  const isOnEarth = projection.getCode() !== "local";
  const root = `/api/v1/missions/${id}`;
  if (tiles && isOnEarth) layers.push(new TileLayer({ source: new XYZ({ url: tiles.url, maxZoom: 19 }) }));
  if (basemap?.extent) {
    const source = new ImageStatic({
      url: `${root}/basemap.png?${basemap.key}`,
      imageExtent: basemap.extent,
      projection,
    });
    layers.push(new ImageLayer({ source }));
  } else if (basemap?.zooms && isOnEarth) {
    const [minZoom, maxZoom] = basemap.zooms;
    layers.push(
      new TileLayer({
        source: new XYZ({ url: `${root}/tiles/{z}/{x}/{y}?${basemap.key}`, minZoom, maxZoom }),
      }),
    );
  }
  return layers;
}

/** The files to take away, in a coordinate system of the user's choice. */

import { type MouseEvent, useState } from "react";
import { useLive, useMission } from "../live/store";
import { useVariable, useWorkspace } from "../mission/workspace";
import { attempt, Select, TextField } from "../ui/controls";
import { download } from "./api";
import { RouteDownloads } from "./RouteDownloads";

const LINE_FORMATS = [
  ["geojson", "GeoJSON"],
  ["gpkg", "GeoPackage"],
  ["kml", "KML"],
  ["dxf", "DXF"],
] as const;
const PICTURES: Record<string, string> = { kv: "uncertainty", probability: "probability", change: "change" };

/** `path` is under the mission's address. */
export function Download({
  path,
  label,
  className = "",
}: {
  path: string;
  label: string;
  className?: string;
}) {
  const [{ id }, [isBusy, setBusy]] = [useMission("id"), useState(false)];
  function save(event: MouseEvent) {
    event.preventDefault();
    setBusy(true);
    void attempt(download(`/missions/${id}/${path}`)).then(() => setBusy(false));
  }
  return (
    <a
      className={`button ${className}`}
      href={`/api/v1/missions/${id}/${path}`}
      aria-busy={isBusy}
      onClick={save}
    >
      {isBusy ? "Preparing…" : label}
    </a>
  );
}

/** `crs` is what the routes take: `auto`, `utm` or a code. */
export function Downloads({ crs, setCrs }: { crs: string; setCrs: (crs: string) => void }) {
  const [{ id, state, file_crs }, { name: variable }] = [
    useMission("id", "state", "file_crs"),
    useVariable(),
  ];
  const own = useLive(({ ground }) => file_crs ?? ground.crs);
  const isOnEarth = useLive(({ ground }) => ground.earth !== null);
  const summary = useLive(({ maps }) => maps.find((map) => map.variable === variable)?.summary);
  const layer = useWorkspace(({ layers }) => PICTURES[layers.results] ?? "mean");
  const [format, setFormat] = useState<(typeof LINE_FORMATS)[number][0]>("geojson");
  const isOther = crs !== "auto" && crs !== "utm";
  const file = (label: string, name: string, query: Record<string, string> = {}) => (
    <Download label={label} path={`${name}?${new URLSearchParams({ ...query, crs: crs || "auto" })}`} />
  );

  return (
    <>
      <div className="pair">
        {isOnEarth && (
          <Select
            label="Coordinates"
            value={isOther ? "" : crs}
            options={[
              ["auto", own === "EPSG:4326" ? "Degrees or UTM" : own.slice(0, 24)],
              ["utm", "The local UTM zone"],
              ["", "Another system…"],
            ]}
            onChange={setCrs}
          />
        )}
        {isOther && <TextField label="Its code" placeholder="EPSG:28992" value={crs} onChange={setCrs} />}
        {summary && (
          <Select
            label="Lines and polygons as"
            value={format}
            options={LINE_FORMATS.filter(([kind]) => isOnEarth || kind !== "kml")}
            onChange={setFormat}
          />
        )}
      </div>
      <div className="pair tight">
        {summary && (
          <>
            {file("Contours", `contours.${format}`, { variable })}
            {summary.limit !== null && file("Area beyond the limit", `limit.${format}`, { variable })}
            {file("Picture (PNG)", "map.png", { variable, layer })}
            {file("Map (GeoTIFF)", "map.tif", { variable, support: "true" })}
            {file("Map (NetCDF)", "map.nc", { variable })}
          </>
        )}
        {file("Samples (CSV)", "samples.csv")}
        {file("Samples (GeoJSON)", "samples.geojson")}
        <a className="button" href={`/api/v1/missions/${id}/archive.zip`} download>
          Mission archive
        </a>
      </div>
      {state !== "finished" && <RouteDownloads />}
    </>
  );
}

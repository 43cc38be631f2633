import { useState } from "react";
import type { Outlines, Polygonal } from "../api/types";
import { Notice, Notices } from "../ui/containers";
import { FilePicker, Select } from "../ui/controls";
import { area, count } from "../ui/format";
import { readOutlines } from "./api";
import { Refusal } from "./Refusal";

export interface ChosenOutline {
  crs: string;
  area: Polygonal;
}

/** Reads a file, and lets the user choose among its outlines. `to` is the coordinate system wanted. */
export function OutlinePicker({
  to,
  onChoose,
}: {
  to?: string;
  onChoose: (outline: ChosenOutline | null) => void;
}) {
  const [file, setFile] = useState<File | null>(null);
  const [read, setRead] = useState<Outlines | Error | null>(null);
  const [index, setIndex] = useState(0);

  function choose({ crs, outlines }: Outlines, at: number) {
    setIndex(at);
    onChoose(outlines[at].problem ? null : { crs, area: outlines[at].geometry });
  }

  async function take(chosen: File, crs?: string) {
    setFile(chosen);
    const result = await readOutlines(chosen, { crs, to }).catch((error: Error) => error);
    setRead(result);
    if (result instanceof Error) return onChoose(null);
    const sizes = result.outlines.map((outline) => outline.area_m2 ?? 0);
    choose(result, sizes.indexOf(Math.max(...sizes)));
  }

  const describe = ({ name, area_m2: size, holes }: Outlines["outlines"][number]) =>
    size === null
      ? `${name} (not usable)`
      : `${name}: ${area(size)}${holes ? `, ${count(holes, "island")}` : ""}`;
  return (
    <>
      <FilePicker
        label={file?.name ?? "Choose or drop an outline"}
        hint="GeoJSON, KML, KMZ, zipped shapefile, GPX, QGroundControl or Mission Planner"
        onFile={take}
      />
      {read instanceof Error && <Refusal error={read} onChoose={(_, crs) => take(file!, crs)} />}
      {read && !(read instanceof Error) && (
        <>
          {read.outlines.length > 1 ? (
            <Select
              label="Which outline"
              value={String(index)}
              options={read.outlines.map((outline, at) => [String(at), describe(outline)])}
              onChange={(at) => choose(read, Number(at))}
            />
          ) : (
            <p>{describe(read.outlines[0])}</p>
          )}
          {read.outlines[index].problem && <Notice kind="error">{read.outlines[index].problem}</Notice>}
          <Notices texts={read.warnings} />
        </>
      )}
    </>
  );
}

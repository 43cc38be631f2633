import { useState } from "react";
import type { Outlines, Polygonal } from "../api/types";
import { Notice, Notices } from "../ui/containers";
import { Action, FilePicker, Select } from "../ui/controls";
import { area, count } from "../ui/format";
import { readOutlines } from "./api";
import { Refusal } from "./Refusal";

/** What the user has said of the file: its `crs`, and whether its `axes` are swapped. */
type Answers = Record<string, string>;

export interface ChosenOutline {
  crs: string;
  area: Polygonal;
  file_crs?: string | null;
}

/**
 * Reads a file, and lets the user choose among its outlines. `to` is the coordinate system wanted, and `mission`
 * the one whose area is to be replaced. A file that holds no outline goes to `otherwise`, which says if it can use it.
 */
export function OutlinePicker({
  to,
  mission,
  onChoose,
  otherwise,
}: {
  to?: string;
  mission?: string;
  onChoose: (outline: ChosenOutline | null) => void;
  otherwise?: (file: File, answers: Answers) => Promise<boolean>;
}) {
  const [file, setFile] = useState<File | null>(null);
  const [read, setRead] = useState<Outlines | Error | null>(null);
  const [answers, setAnswers] = useState<Answers>({});
  const [index, setIndex] = useState(0);

  function choose({ crs, file_crs, outlines }: Outlines, at: number) {
    setIndex(at);
    onChoose(outlines[at].problem ? null : { crs, file_crs, area: outlines[at].geometry });
  }

  async function take(chosen: File, given: Answers = {}) {
    setFile(chosen);
    setAnswers(given);
    const query = { ...given, to, mission };
    const result = await readOutlines(chosen, query).catch((error: Error) => error);
    const isUseless = result instanceof Error || result.outlines.every(({ problem }) => problem);
    if (isUseless && (await otherwise?.(chosen, given))) return;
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
        label={file?.name ?? `Choose or drop an outline${otherwise ? ", or a log of samples" : ""}`}
        hint="GeoJSON, KML, GeoPackage, zipped shapefile, GPX, WKT, a ground station's file, or a table of corners"
        onFile={(chosen) => take(chosen)}
      />
      {read instanceof Error && (
        <Refusal error={read} onChoose={(option, value) => take(file!, { ...answers, [option]: value })} />
      )}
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
          {read.warnings.some((warning) => warning.includes("swap the axes")) && (
            <div className="row">
              <Action run={() => take(file!, { ...answers, axes: "swapped" })}>Swap the axes</Action>
            </div>
          )}
        </>
      )}
    </>
  );
}

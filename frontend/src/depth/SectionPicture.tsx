import { ticks } from "d3-array";
import { type PointerEvent, useEffect, useMemo, useRef, useState } from "react";
import type { Section } from "../api/types";
import { Ramp } from "../map/Legend";
import { shade, toImage } from "../map/shading";
import { useVariable } from "../mission/workspace";
import { distance, figure } from "../ui/format";

const ZOOM = 8; // pixels to a cell, so that hatching can be finer than the cells

/** One layer of a section, in the map's colours. Land and what lies below the bed stay blank. */
export function SectionPicture({ section, layer }: { section: Section; layer: "mean" | "kv" }) {
  const variable = useVariable();
  const canvas = useRef<HTMLCanvasElement>(null);
  const [pointedAt, setPointedAt] = useState(NaN);
  const { distances, depths } = section;
  const [rows, columns] = [depths.length, distances.length];
  const shading = useMemo(() => {
    const [table, power] = layer === "mean" ? [section.mean, 1] : [section.deviation, 2];
    const values = Float32Array.from(table.flat(), (value) => (value ?? NaN) ** power);
    return shade(layer, { rows, columns, values }, variable.style);
  }, [section, layer, rows, columns, variable.style]);
  const { values } = shading.raster;
  const doubtful = useMemo(
    () =>
      section.supported
        .flat()
        .flatMap((isSupported, at) => (isSupported || Number.isNaN(values[at]) ? [] : [at])),
    [section, values],
  );

  useEffect(() => {
    const pen = canvas.current!.getContext("2d")!;
    pen.reset();
    pen.drawImage(toImage(shading, values), 0, 0, ZOOM * columns, ZOOM * rows);
    for (const at of doubtful) {
      const [x, y] = [ZOOM * (at % columns), ZOOM * Math.floor(at / columns)];
      pen.moveTo(x, y + ZOOM);
      pen.lineTo(x + ZOOM, y);
    }
    pen.strokeStyle = "#44525a";
    pen.stroke();
  }, [shading, values, doubtful, rows, columns]);

  function point({
    nativeEvent: { offsetX, offsetY },
    currentTarget: { clientWidth, clientHeight },
  }: PointerEvent) {
    const [row, column] = [(rows * offsetY) / clientHeight, (columns * offsetX) / clientWidth].map(
      Math.floor,
    );
    setPointedAt(values[row * columns + column] ?? NaN);
  }

  const [top, bottom, length] = [depths[0], depths.at(-1)!, distances.at(-1)!];
  return (
    <figure className="cut">
      <div className="plot">
        <canvas
          ref={canvas}
          width={ZOOM * columns}
          height={ZOOM * rows}
          role="img"
          aria-label={`${layer === "mean" ? "Estimate" : "Uncertainty"} of ${variable.name} along the line, by depth`}
          onPointerMove={point}
          onPointerLeave={() => setPointedAt(NaN)}
        />
        {ticks(top, bottom, 4).map((depth) => (
          <small key={depth} className="down" style={{ top: `${(100 * (depth - top)) / (bottom - top)}%` }}>
            {figure(depth)} m
          </small>
        ))}
        {ticks(0, length, 4).map((metres) => (
          <small key={metres} className="along" style={{ left: `${(100 * metres) / (length || 1)}%` }}>
            {distance(metres)}
          </small>
        ))}
      </div>
      <figcaption className="legend">
        <Ramp shading={shading} variable={variable} value={pointedAt} />
        {doubtful.length > 0 && (
          <small>
            <span className="swatch unsupported" /> Too far from samples
          </small>
        )}
      </figcaption>
    </figure>
  );
}

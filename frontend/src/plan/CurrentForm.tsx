import { useState } from "react";
import type { Mission } from "../api/types";
import { useMission } from "../live/store";
import { useChange } from "../mission/api";
import { Form } from "../ui/containers";
import { FilePicker, NumberField, Select } from "../ui/controls";
import { uploadCurrent } from "./api";

const PARTS = ["east", "north"] as const;
const SOURCES = [
  ["learn", "Learnt from how each robot makes way"],
  ["stated", "The same everywhere"],
  ["rasters", "From a pair of grids"],
  ["none", "Ignored"],
] as const;

type Current = Mission["current"] | (number | null)[];

const sourceOf = (current: Current) => (typeof current === "string" ? current : "stated");

export function CurrentForm() {
  const { id, current: stored, current_rasters: files } = useMission("id", "current", "current_rasters");
  const [change, [typed, setTyped]] = [useChange(), useState<Current | null>(null)];
  const current = typed ?? stored;
  const awaitsFiles = current === "rasters" && PARTS.some((part) => !files[part]);
  return (
    <Form
      submit="Apply"
      onSubmit={() => change({ current: current as Mission["current"] }).then(() => setTyped(null))}
      idle={JSON.stringify(current) === JSON.stringify(stored) || awaitsFiles}
    >
      <Select
        label="The current is"
        hint="It counts in range, time and the way home."
        value={sourceOf(current)}
        options={SOURCES}
        onChange={(source) => setTyped(source === "stated" ? [0, 0] : source)}
      />
      <div className="pair">
        {PARTS.map((part, axis) =>
          typeof current !== "string" ? (
            <NumberField
              key={part}
              label={`To the ${part} (m/s)`}
              value={current[axis]}
              onChange={(flow) => setTyped((current as (number | null)[]).with(axis, flow))}
              required
            />
          ) : (
            current === "rasters" && (
              <FilePicker
                key={part}
                label={`To the ${part} (m/s)`}
                hint={files[part] ?? "GeoTIFF, ESRI ASCII or NetCDF"}
                onFile={(file) => uploadCurrent(id, part, file)}
              />
            )
          ),
        )}
      </div>
    </Form>
  );
}

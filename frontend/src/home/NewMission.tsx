import { useState } from "react";
import { ApiError } from "../api/client";
import type { Point, Polygonal } from "../api/types";
import { type ChosenOutline, OutlinePicker } from "../plan/OutlinePicker";
import { Dialog, Form } from "../ui/containers";
import { Check, NumberField, TextField } from "../ui/controls";
import { createMission, fetchPracticeLake } from "./api";
import { FromLog, type Log, readLog } from "./FromLog";

const METRES_PER_DEGREE = 111_320;
const SOURCES = [
  ["file", "From a file", "An outline, or a log of samples to map."],
  ["earth", "Draw it, at a place on Earth", "You start from a square, and redraw it on the map."],
  ["local", "Draw it, in plain metres", "For a building, a tank or the Moon."],
  ["practice", "A practice lake", "Made up, with an island."],
] as const;

function rectangle([x, y]: Point, [width, height]: Point): Polygonal {
  const corners = [
    [0, 0],
    [1, 0],
    [1, 1],
    [0, 1],
    [0, 0],
  ];
  return {
    type: "Polygon",
    coordinates: [corners.map(([east, north]) => [x + east * width, y + north * height])],
  };
}

export function NewMission({
  onClose,
  onCreated,
}: {
  onClose: () => void;
  onCreated: (mission: { id: string }, view?: string) => void;
}) {
  const [name, setName] = useState("");
  const [variable, setVariable] = useState("");
  const [unit, setUnit] = useState("");
  const [source, setSource] = useState<(typeof SOURCES)[number][0]>("file");
  const [outline, setOutline] = useState<ChosenOutline | null>(null);
  const [longitude, setLongitude] = useState<number | null>(null);
  const [latitude, setLatitude] = useState<number | null>(null);
  const [side, setSide] = useState<number | null>(500);
  const [log, setLog] = useState<Log | null>(null);

  async function tryAsLog(file: File, answers: Log["options"]) {
    const tried = await readLog(file, answers);
    const question = tried.read instanceof ApiError && tried.read.problem.option;
    // An outline may lack its coordinate system too, and is asked for it first.
    if (tried.read instanceof Error && (!question || question === "crs")) return false;
    setName(name || file.name.replace(/\.\w+$/, "").slice(0, 100));
    setLog(tried);
    return true;
  }

  async function ground(): Promise<ChosenOutline> {
    if (source === "practice") return { crs: "local", area: await fetchPracticeLake() };
    if (source === "local") return { crs: "local", area: rectangle([0, 0], [side!, side!]) };
    if (source === "file") return outline!;
    const height = side! / METRES_PER_DEGREE;
    const width = height / Math.cos((latitude! * Math.PI) / 180);
    return {
      crs: "EPSG:4326",
      area: rectangle([longitude! - width / 2, latitude! - height / 2], [width, height]),
    };
  }

  async function create() {
    const body = { name, variables: [{ name: variable, unit }], time_multiplier: 60, ...(await ground()) };
    onCreated(await createMission(body));
  }

  if (log)
    return (
      <Dialog title="New mission" onClose={onClose}>
        <FromLog {...{ log, setLog, name, setName, onCreated }} />
      </Dialog>
    );
  return (
    <Dialog title="New mission" onClose={onClose}>
      <Form submit="Create mission" onSubmit={create} disabled={source === "file" && !outline}>
        <TextField label="Name" value={name} onChange={setName} placeholder="North bay, June" required />
        <div className="pair">
          <TextField
            label="What is measured"
            value={variable}
            onChange={setVariable}
            placeholder="depth"
            required
          />
          <TextField label="Unit" value={unit} onChange={setUnit} placeholder="m" />
        </div>
        <fieldset>
          <legend>Area</legend>
          {SOURCES.map(([value, label, hint]) => (
            <Check
              key={value}
              radio="source"
              label={label}
              hint={hint}
              checked={source === value}
              onChange={() => setSource(value)}
            />
          ))}
        </fieldset>
        {source === "file" && <OutlinePicker onChoose={setOutline} otherwise={tryAsLog} />}
        {source === "earth" && (
          <div className="pair">
            <NumberField
              label="Longitude"
              value={longitude}
              onChange={setLongitude}
              min={-180}
              max={180}
              required
            />
            <NumberField
              label="Latitude"
              value={latitude}
              onChange={setLatitude}
              min={-89}
              max={89}
              required
            />
          </div>
        )}
        {(source === "earth" || source === "local") && (
          <NumberField label="Size (m)" value={side} onChange={setSide} min={0.1} required />
        )}
      </Form>
    </Dialog>
  );
}

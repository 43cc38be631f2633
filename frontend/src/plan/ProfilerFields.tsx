import type { RobotSpec } from "../api/types";
import { NumberField, Select } from "../ui/controls";

type Profiler = NonNullable<RobotSpec["profiler"]>;

const USUAL: Profiler = { top: 0.5, bottom: 20, step: 1, vertical_speed: 0.5, cast_energy: 0 };
const KINDS = [
  ["", "At one depth"],
  ["casts", "A cast at each stop"],
  ["yo-yo", "Up and down under way (yo-yo)"],
] as const;

interface Props {
  profiler: RobotSpec["profiler"];
  onChange: (profiler: Profiler | null) => void;
}

export function ProfilerFields({ profiler, onChange }: Props) {
  const number = (name: Exclude<keyof Profiler, "kind">, label: string) => (
    <NumberField
      label={label}
      min={0}
      value={profiler![name]}
      onChange={(value) => onChange({ ...profiler!, [name]: value })}
      required
    />
  );
  return (
    <>
      <Select
        label="It samples"
        value={profiler?.kind ?? ""}
        options={KINDS}
        onChange={(kind) => onChange(kind ? { ...USUAL, ...profiler, kind } : null)}
      />
      {profiler && (
        <div className="pair">
          {number("top", "From a depth of (m)")}
          {number("bottom", "Down to (m)")}
          {number("vertical_speed", "Vertical speed (m/s)")}
          {profiler.kind === "casts" && number("step", "A reading every (m)")}
          {profiler.kind === "casts" && number("cast_energy", "Energy (J/cast)")}
        </div>
      )}
    </>
  );
}

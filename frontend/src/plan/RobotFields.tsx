import type { Robot, RobotSpec } from "../api/types";
import { Section } from "../ui/containers";
import { Check, NumberField, Select, TextField } from "../ui/controls";
import { USUAL_SIMULATOR } from "./presets";
import { ProfilerFields } from "./ProfilerFields";

type Kind = Robot["kind"];
type NumberName = {
  [K in keyof RobotSpec]-?: NonNullable<RobotSpec[K]> extends number ? K : never;
}[keyof RobotSpec];

const KINDS = [
  ["boat", "Boat"],
  ["underwater", "Underwater vehicle"],
  ["drone", "Drone"],
  ["rover", "Rover"],
] as const;
const FLAKY = { link_loss: 0.02, duplicates: 0.1, delay: 0.05, gps_jumps: 0.01, gauge_glitches: 0.01 };

interface Props {
  spec: RobotSpec;
  onChange: (spec: RobotSpec) => void;
  fromPreset: (kind: Kind) => Partial<RobotSpec>;
  /** Those whose sensor noise can be stated. */
  variables: { name: string; unit: string }[];
  canSimulate?: boolean;
}

/** A robot's description, in a mission or in the team. */
export function RobotFields({ spec, onChange, fromPreset, variables, canSimulate }: Props) {
  const set = (changes: Partial<RobotSpec>) => onChange({ ...spec, ...changes });
  const number = (name: NumberName, label: string, hint?: string) => (
    <NumberField
      label={label}
      hint={hint}
      min={0}
      required={name === "speed" || name === "range"}
      value={spec[name]}
      onChange={(value) => set({ [name]: value ?? undefined })}
    />
  );

  function setCurrent(axis: number, flow: number) {
    const [east, north] = spec.simulator?.current ?? [0, 0];
    set({ simulator: { ...spec.simulator, current: axis ? [east, flow] : [flow, north] } });
  }

  return (
    <>
      <div className="pair">
        <Select
          label="Kind"
          value={spec.kind ?? "boat"}
          options={KINDS}
          onChange={(kind) => set(fromPreset(kind))}
        />
        <TextField label="Name" value={spec.name} onChange={(name) => set({ name })} required />
        {number("speed", "Speed (m/s)")}
        {number("range", "Range (m)", "On one battery.")}
        {number("sample_spacing", "Sample every (m)", "Left empty, it samples only at stops.")}
        {number("sample_time", "Time at a stop (s)")}
      </div>
      {canSimulate && (
        <Check
          label="Simulated"
          hint="The server plays this robot, on a made-up or uploaded field."
          checked={Boolean(spec.simulator)}
          onChange={(isOn) => set({ simulator: isOn ? USUAL_SIMULATOR : null })}
        />
      )}
      <Section title="Steering" aside="sets the clearance from land">
        <div className="pair">
          {number(
            "position_error",
            "Position error (m)",
            "Of its fixes. At 0, a real one is steered as for 2.5.",
          )}
          {number("acceptance_radius", "Acceptance radius (m)", "How near a waypoint counts as there.")}
          {number("turning_radius", "Turning radius (m)", "At its speed.")}
          {number("draught", "Draught (m)", "It keeps to water that the map of depth shows to be deeper.")}
          {spec.simulator &&
            (["east", "north"] as const).map((way, axis) => (
              <NumberField
                key={way}
                label={`Simulated current, ${way} (m/s)`}
                value={spec.simulator?.current?.[axis] || null}
                onChange={(flow) => setCurrent(axis, flow ?? 0)}
              />
            ))}
        </div>
      </Section>
      {variables.length > 0 && (
        <Section title="Sensors" aside="noise and offset">
          {variables.map((variable) => (
            <SensorFields key={variable.name} {...variable} spec={spec} set={set} />
          ))}
        </Section>
      )}
      <Section title="Below the surface" aside={spec.profiler?.kind}>
        <ProfilerFields profiler={spec.profiler} onChange={(profiler) => set({ profiler })} />
      </Section>
      <Section title="Energy and turning">
        <div className="pair">
          {number("energy_per_metre", "Energy (J/m)")}
          {number("energy_per_sample", "Energy (J/sample)")}
          {number("turn_cost", "Cost of a turn (m)", "Range used by a right angle.")}
          {number("shortest_leg", "Shortest leg (m)")}
        </div>
        {spec.simulator && (
          <Check
            label="Give it a bad link, GPS jumps and a glitching gauge"
            hint="To practise supervising."
            checked={Boolean(spec.simulator.faults?.link_loss)}
            onChange={(isOn) => set({ simulator: { ...spec.simulator, faults: isOn ? FLAKY : {} } })}
          />
        )}
      </Section>
    </>
  );
}

/** With a variable's entry set, or left out if it is null. */
function withEntry(entries: Record<string, number> | undefined, name: string, value: number | null) {
  const { [name]: _, ...others } = entries ?? {};
  return value === null ? others : { ...others, [name]: value };
}

function SensorFields({
  name,
  unit,
  spec,
  set,
}: Props["variables"][number] & { spec: RobotSpec; set: (changes: Partial<RobotSpec>) => void }) {
  const { simulator, sensor_variance, sensor_offset } = spec;
  const [variance, inUnit] = [sensor_variance?.[name], `${name}${unit && ` (${unit})`}`];
  const played = (field: "sensor_lag" | "sensor_bias", label: string) =>
    simulator && (
      <NumberField
        label={label}
        value={simulator[field]?.[name]}
        onChange={(value) =>
          set({ simulator: { ...simulator, [field]: withEntry(simulator[field], name, value) } })
        }
      />
    );
  return (
    <div className="pair">
      <NumberField
        label={`Sensor noise, ${inUnit}`}
        hint="Standard deviation. Left empty, it is estimated."
        min={0}
        value={variance === undefined ? null : +Math.sqrt(variance).toPrecision(12)}
        onChange={(deviation) =>
          set({ sensor_variance: withEntry(sensor_variance, name, deviation && deviation ** 2) })
        }
      />
      <NumberField
        label={`Offset, ${inUnit}`}
        hint="Maps add it to each reading: the transducer's depth, say."
        value={sensor_offset?.[name]}
        onChange={(offset) => set({ sensor_offset: withEntry(sensor_offset, name, offset) })}
      />
      {played("sensor_lag", `Simulated lag, ${name} (s)`)}
      {played("sensor_bias", `Simulated bias, ${inUnit}`)}
    </div>
  );
}

import type { Member, Robot, RobotSpec } from "../api/types";

type Preset = Omit<RobotSpec, "name" | "kind">;

/** Starting points for a typical small vehicle of each kind. The rover's speed and energy are from Low et al. (2005). */
export const PRESETS: Record<Robot["kind"], Preset> = {
  boat: {
    speed: 1.5,
    range: 10_000,
    sample_spacing: 25,
    sample_time: 0,
    energy_per_metre: 40,
    energy_per_sample: 0,
    position_error: 2.5,
    acceptance_radius: 3,
    turning_radius: 3,
  },
  underwater: {
    speed: 1.2,
    range: 20_000,
    sample_spacing: 25,
    sample_time: 0,
    energy_per_metre: 35,
    energy_per_sample: 0,
    position_error: 3,
    acceptance_radius: 5,
    turning_radius: 6,
  },
  drone: {
    speed: 8,
    range: 8000,
    sample_spacing: null,
    sample_time: 10,
    energy_per_metre: 45,
    energy_per_sample: 3500,
    position_error: 1.5,
    acceptance_radius: 2,
    turning_radius: 0,
  },
  rover: {
    speed: 0.425,
    range: 30_000,
    sample_spacing: null,
    sample_time: 60,
    energy_per_metre: 28.2,
    energy_per_sample: 9500,
    position_error: 1.5,
    acceptance_radius: 2,
    turning_radius: 1,
  },
};

/** A light current, and a gauge that reads a little low under way. */
export const USUAL_SIMULATOR: RobotSpec["simulator"] = { current: [0.05, 0.02], gauge_sag: 0.02 };

/** A simulated robot has just the noise that it states. Most of a receiver's error lingers: 0.8² + 0.6² = 1. */
export function withStatedNoise(spec: RobotSpec): RobotSpec {
  const error = spec.position_error ?? 0;
  const sensor_noise = Object.fromEntries(
    Object.entries(spec.sensor_variance ?? {}).map(([name, variance]) => [name, Math.sqrt(variance)]),
  );
  const noise = { sensor_noise, position_noise: 0.6 * error, position_wander: 0.8 * error };
  return { ...spec, simulator: spec.simulator && { ...spec.simulator, ...noise } };
}

export function specOf(robot: Robot | Member): RobotSpec {
  const { name, kind, home, speed, range, sample_spacing, sample_time, sensor_variance, position_error } =
    robot;
  const { energy_per_metre, energy_per_sample, turn_cost, shortest_leg, simulator } = robot;
  const { acceptance_radius, turning_radius, sensor_offset, draught, profiler } = robot;
  const costs = { energy_per_metre, energy_per_sample, turn_cost, shortest_leg };
  return {
    name,
    kind,
    home,
    speed,
    range,
    sample_spacing,
    sample_time,
    sensor_variance,
    sensor_offset,
    position_error,
    acceptance_radius,
    turning_radius,
    draught,
    profiler,
    simulator,
    ...costs,
  };
}

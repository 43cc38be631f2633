/** A small mission, as the server would describe it. */

import type { Alert, Ground, Mission, Polygonal, Robot, Route, Waypoint } from "../api/types";

export const NOW = "2026-06-01T10:00:00Z";

export const square = (side: number): Polygonal => ({
  type: "Polygon",
  coordinates: [
    [
      [0, 0],
      [side, 0],
      [side, side],
      [0, side],
      [0, 0],
    ],
  ],
});

export const aMission = (changes: Partial<Mission> = {}): Mission => ({
  id: "bay",
  name: "North bay",
  state: "running",
  variables: [
    {
      name: "depth",
      unit: "m",
      measure: null,
      limit: null,
      limit_side: "above",
      style: { ramp: "viridis", low: null, high: null, log: false, contour_interval: null },
      valid_min: null,
      valid_max: null,
      aliases: [],
      model: {} as Mission["variables"][0]["model"],
    },
  ],
  steering: "depth",
  strategy: { name: "adaptive", settings: { goal: "map" } },
  budget: { samples: null, minutes: null, uncertainty: null },
  reserve: 0.1,
  seed: 1,
  approval: false,
  lost_after: 120,
  separation: 5,
  current: "learn",
  current_rasters: {},
  time_multiplier: 60,
  tiles: null,
  regions: [],
  file_crs: null,
  measures: { depth: "depth" },
  basemap: null,
  archived: false,
  created_at: NOW,
  started_at: NOW,
  finished_at: null,
  end_reason: null,
  area_m2: 250_000,
  sample_count: 0,
  simulated_count: 0,
  has_simulated_results: false,
  use_simulated: false,
  series: null,
  covariates: {},
  is_updating: false,
  truth: {},
  ...changes,
});

export const aGround = (changes: Partial<Ground> = {}): Ground => ({
  crs: "local",
  area: square(500),
  no_go: [],
  cell_size: 10,
  clearance: 2,
  grid: { west: 0, north: 500, cell_size: 10, rows: 50, columns: 50 },
  cells: 2500,
  proj: null,
  earth: null,
  launch_point: [10, 10],
  clearance_is_automatic: true,
  clearance_needed: 2,
  clearance_warnings: [],
  fairway: square(490),
  closed_channels: [],
  ...changes,
});

/** Its id is its name in lower case. */
export const aRobot = (name: string, changes: Partial<Robot> = {}): Robot => ({
  id: name.toLowerCase(),
  name,
  number: 0,
  kind: "boat",
  home: [10, 10],
  position: [100, 100],
  speed: 1.5,
  range: 4000,
  sample_spacing: 20,
  sample_time: 0,
  sensor_variance: {},
  sensor_offset: {},
  position_error: 0,
  acceptance_radius: null,
  turning_radius: null,
  energy_per_metre: 40,
  energy_per_sample: 0,
  turn_cost: 0,
  draught: 0,
  profiler: null,
  is_waiting: false,
  current: null,
  shortest_leg: 0,
  simulator: null,
  mode: "survey",
  orders_version: 1,
  echoed_version: 1,
  commanded: false,
  controller: null,
  retired: false,
  member_id: null,
  has_left: false,
  lost: false,
  has_token: true,
  last_seen: NOW,
  silent_until: null,
  battery: null,
  charge: null,
  held_because: null,
  has_fix: true,
  heading: null,
  ground_speed: 0,
  seconds_to_finish: null,
  vehicle: null,
  travelled: 1000,
  range_left: 3000,
  active_seconds: 600,
  energy: 40_000,
  sample_count: 12,
  last_value: null,
  ...changes,
});

const STOP: Waypoint = {
  id: "w1",
  position: [200, 200],
  sample: true,
  task: "t1",
  reason: "Least known here",
};

/** Orders that the robot has echoed. Unless it is held, it has one stop ahead. */
export function aRoute(
  robot: string,
  mode: Robot["mode"] = "survey",
  waypoints = mode === "hold" ? [] : [STOP],
): Route {
  const orders = { version: 1, mode, waypoints };
  return { robot, sent: orders, acknowledged: orders };
}

export const anAlert = (changes: Partial<Alert> = {}): Alert => ({
  id: 1,
  kind: "lost-link",
  subject: "heron",
  text: "Heron has stopped reporting.",
  raised_at: NOW,
  count: 1,
  acknowledged_by: null,
  ...changes,
});

import { useState } from "react";
import type { Point } from "../api/types";
import { Dialog, Notice } from "../ui/containers";
import { Select } from "../ui/controls";

const KINDS = [
  ["python", "Python"],
  ["curl", "curl"],
  ["mavlink", "ArduPilot, through the bridge"],
] as const;

interface Props {
  name: string;
  token: string;
  /** What the code to paste reports. */
  example?: { variable: string; position: Point };
  onClose: () => void;
}

export function TokenDialog({ name, token, example, onClose }: Props) {
  // Read once, so that the text does not change while it is being copied.
  const [time] = useState(() => new Date().toISOString());
  const [kind, setKind] = useState<(typeof KINDS)[number][0]>("python");
  const report = { time, position: example?.position ?? [0, 0] };
  const snippets = {
    python: [
      "from isopleth.client import Robot",
      "",
      `robot = Robot("${location.origin}", "${token}")`,
      "while True:",
      "    orders = robot.report(my_position())",
      "    if not orders.waypoints:",
      "        stay_put(seconds=1)",
      "        continue",
      "    waypoint = orders.waypoints[0]",
      "    if drive_towards(waypoint.position, seconds=1):  # True once there",
      "        if waypoint.sample:",
      `            robot.record(my_position(), {${JSON.stringify(example?.variable ?? "depth")}: read_sensor()}, waypoint=waypoint)`,
      "        robot.reach(waypoint)",
    ],
    curl: [
      `curl ${location.origin}/api/v1/robot/telemetry \\`,
      `  -H 'Authorization: Bearer ${token}' \\`,
      "  -H 'Content-Type: application/json' \\",
      `  -d '${JSON.stringify(report)}'`,
    ],
    mavlink: [`isopleth bridge udpin:127.0.0.1:14550 --url ${location.origin} \\`, `  --token ${token}`],
  };
  return (
    <Dialog title={`Connect ${name}`} onClose={onClose} wide>
      <div className="stack">
        <Notice>
          Copy this token now; it is not shown again: <code data-testid="token">{token}</code>
        </Notice>
        <Select label="Connect with" value={kind} options={KINDS} onChange={setKind} />
        <textarea
          className="code"
          aria-label="Code to paste"
          readOnly
          rows={snippets[kind].length + 1}
          value={snippets[kind].join("\n")}
          onFocus={(event) => event.target.select()}
        />
        {["127.0.0.1", "localhost"].includes(location.hostname) && (
          <small>
            For a robot on another computer, start the server with <code>--host 0.0.0.0</code> and use this
            computer's address.
          </small>
        )}
      </div>
    </Dialog>
  );
}

import { useState } from "react";
import type { Robot, RobotSpec } from "../api/types";
import { useLiveReader, useMission } from "../live/store";
import { Dialog, Form, Notice } from "../ui/containers";
import { Action } from "../ui/controls";
import { addRobot, changeRobot, removeRobot, renewRobotToken, revokeRobotToken } from "./api";
import { PRESETS, specOf, USUAL_SIMULATOR, withStatedNoise } from "./presets";
import { RobotFields } from "./RobotFields";
import { TokenDialog } from "./TokenDialog";

export function RobotDialog({ robot, onClose }: { robot?: Robot; onClose: () => void }) {
  const { id, ...mission } = useMission("id", "state", "variables");
  const read = useLiveReader();
  const nameFor = (kind: Robot["kind"]) =>
    `${kind}-${Math.max(0, ...read().robots.map((other) => other.number + 1)) + 1}`;
  const fromPreset = (kind: Robot["kind"]): Partial<RobotSpec> => {
    const preset = PRESETS[kind];
    return {
      ...preset,
      kind,
      name: nameFor(kind),
      sample_spacing: preset.sample_spacing && 2 * read().ground.grid.cell_size,
    };
  };
  const last = read().robots.at(-1);
  const [spec, setSpec] = useState(
    () =>
      (robot
        ? specOf(robot)
        : last
          ? { ...specOf(last), name: nameFor(last.kind) }
          : { ...fromPreset("boat"), simulator: USUAL_SIMULATOR }) as RobotSpec,
  );
  const [token, setToken] = useState<string | null>(null);
  async function save() {
    const body = withStatedNoise(spec);
    if (robot) return changeRobot(robot.id, body).then(onClose);
    const made = await addRobot(id, body);
    return spec.simulator ? onClose() : setToken(made.token);
  }

  if (token) {
    const example = { variable: read().mission.steering!, position: read().ground.launch_point };
    return <TokenDialog name={spec.name} token={token} example={example} onClose={onClose} />;
  }
  const extra = robot && (
    <>
      {mission.state === "draft" && <Action run={() => removeRobot(robot.id).then(onClose)}>Remove</Action>}
      {!robot.simulator && robot.has_token && (
        <Action run={() => revokeRobotToken(robot.id).then(onClose)}>Revoke token</Action>
      )}
      {!robot.simulator && (
        <Action run={() => renewRobotToken(robot.id).then((made) => setToken(made.token))}>New token</Action>
      )}
    </>
  );
  return (
    <Dialog title={robot ? robot.name : "Add a robot"} onClose={onClose}>
      <Form submit={robot ? "Save" : "Add robot"} onSubmit={save} extra={extra}>
        {!robot && mission.state === "finished" && (
          <Notice>The mission goes on with this robot, which may start moving at once.</Notice>
        )}
        <RobotFields
          spec={spec}
          onChange={setSpec}
          fromPreset={(kind) => ({ ...fromPreset(kind), ...(robot && { name: spec.name }) })}
          variables={mission.variables}
          canSimulate
        />
      </Form>
    </Dialog>
  );
}

import { useState } from "react";
import type { Member } from "../api/types";
import { useMission } from "../live/store";
import { Dialog, Form, Notice } from "../ui/containers";
import { Select } from "../ui/controls";
import { assignMember, useTeam } from "./api";

const describe = ({ name, mission }: Member) =>
  mission ? `${name}, now on ${mission.name} (${mission.state})` : name;

/** Puts one of the team's robots on this mission. */
export function AssignButton() {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <button onClick={() => setOpen(true)}>From the team</button>
      {isOpen && <AssignDialog onClose={() => setOpen(false)} />}
    </>
  );
}

function AssignDialog({ onClose }: { onClose: () => void }) {
  const { id, state } = useMission("id", "state");
  const others = useTeam().data?.filter(({ mission }) => mission?.id !== id);
  const [picked, pick] = useState<string | null>(null);
  const chosen = picked ?? others?.at(0)?.id;
  return (
    <Dialog title="Assign a robot of the team" onClose={onClose}>
      {others?.length === 0 && (
        <p className="empty">
          The team has no other robot. <a href="#/team">Set one up.</a>
        </p>
      )}
      {others && chosen && (
        <Form submit="Assign" onSubmit={() => assignMember(id, chosen).then(onClose)}>
          <Select
            label="Robot"
            hint="It keeps its token, and leaves the mission that it is on."
            value={chosen}
            options={others.map((member) => [member.id, describe(member)])}
            onChange={pick}
          />
          {(state === "running" || state === "finished") && <Notice>It may start moving at once.</Notice>}
        </Form>
      )}
    </Dialog>
  );
}

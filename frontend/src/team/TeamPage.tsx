import { useState } from "react";
import type { Member, RobotSpec } from "../api/types";
import { PRESETS, specOf } from "../plan/presets";
import { RobotFields } from "../plan/RobotFields";
import { TokenDialog } from "../plan/TokenDialog";
import { Dialog, Form, Notice, Table } from "../ui/containers";
import { Action } from "../ui/controls";
import { distance } from "../ui/format";
import { useCan } from "../ui/session";
import { TopBar } from "../ui/TopBar";
import { addMember, changeMember, removeMember, renewMemberToken, useTeam } from "./api";

export function TeamPage() {
  const canEdit = useCan("scientist");
  const { data: team, error } = useTeam();
  const [editing, setEditing] = useState<Member | "new" | null>(null);
  return (
    <>
      <TopBar />
      <main className="page stack">
        <div className="row">
          <h1 className="grow">Team's robots</h1>
          <a className="button" href="#/">
            Missions
          </a>
          <button className="primary" disabled={!canEdit} onClick={() => setEditing("new")}>
            Add a robot
          </button>
        </div>
        <p className="muted">
          A real robot is set up once and keeps its token. Assign it to a mission under Robots in that
          mission's plan.
        </p>
        {error && <Notice kind="error">{error.message}</Notice>}
        {team?.length === 0 && (
          <p className="empty">No robots yet. One that is added to a mission joins the team too.</p>
        )}
        {team && team.length > 0 && (
          <div className="card missions">
            <Table header={["Robot", "Mission", "Range", ""]}>
              {team.map((member) => (
                <tr key={member.id}>
                  <td>
                    {member.name} <small>{member.has_token ? member.kind : `${member.kind}, no token`}</small>
                  </td>
                  <td>
                    {member.mission ? (
                      <>
                        <a href={`#/missions/${member.mission.id}`}>{member.mission.name}</a>{" "}
                        <span className={`badge ${member.mission.state}`}>{member.mission.state}</span>
                      </>
                    ) : (
                      "none"
                    )}
                  </td>
                  <td>{distance(member.range)}</td>
                  <td className="actions">
                    <button
                      className="quiet"
                      aria-label={`Edit ${member.name}`}
                      disabled={!canEdit}
                      onClick={() => setEditing(member)}
                    >
                      Edit
                    </button>
                  </td>
                </tr>
              ))}
            </Table>
          </div>
        )}
      </main>
      {editing && (
        <MemberDialog member={editing === "new" ? undefined : editing} onClose={() => setEditing(null)} />
      )}
    </>
  );
}

function MemberDialog({ member, onClose }: { member?: Member; onClose: () => void }) {
  const [spec, setSpec] = useState<RobotSpec>(
    member ? specOf(member) : { ...PRESETS.boat, kind: "boat", name: "" },
  );
  const [token, setToken] = useState<string | null>(null);
  const showToken = (made: { token: string }) => setToken(made.token);
  if (token) return <TokenDialog name={spec.name} token={token} onClose={onClose} />;
  const save = () => (member ? changeMember(member.id, spec).then(onClose) : addMember(spec).then(showToken));
  const extra = member && (
    <>
      <Action run={() => removeMember(member.id).then(onClose)}>Remove from the team</Action>
      <Action run={() => renewMemberToken(member.id).then(showToken)}>New token</Action>
    </>
  );
  return (
    <Dialog title={member?.name ?? "Add a robot"} onClose={onClose}>
      <Form submit={member ? "Save" : "Add robot"} onSubmit={save} extra={extra}>
        <RobotFields
          spec={spec}
          onChange={setSpec}
          fromPreset={(kind) => ({ ...PRESETS[kind], kind })}
          variables={Object.keys({ ...member?.sensor_variance, ...member?.sensor_offset }).map((name) => ({
            name,
            unit: "",
          }))}
        />
      </Form>
    </Dialog>
  );
}

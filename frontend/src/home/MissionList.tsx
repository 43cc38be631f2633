import { useState } from "react";
import { Notice, Table } from "../ui/containers";
import { Action, Check, FilePicker } from "../ui/controls";
import { area, day } from "../ui/format";
import { useCan } from "../ui/session";
import { TopBar } from "../ui/TopBar";
import { duplicateMission, importArchive, setArchived, useMissions } from "./api";
import { NewMission } from "./NewMission";

const open = ({ id }: { id: string }) => location.assign(`#/missions/${id}`);

export function MissionList() {
  const canEdit = useCan("scientist");
  const [archived, showArchived] = useState(false);
  const [isCreating, setCreating] = useState(false);
  const { data: missions, error } = useMissions(archived);

  return (
    <>
      <TopBar />
      <main className="page stack">
        <div className="row">
          <h1 className="grow">Missions</h1>
          <Check label="Show the archive" checked={archived} onChange={showArchived} />
          <button className="primary" disabled={!canEdit} onClick={() => setCreating(true)}>
            New mission
          </button>
        </div>
        {error && <Notice kind="error">{error.message}</Notice>}
        {missions?.length === 0 && (
          <p className="empty">
            {archived
              ? "Nothing is archived."
              : "No missions yet. Choose New mission to start from a lake's outline, or to try a practice lake."}
          </p>
        )}
        {missions && missions.length > 0 && (
          <div className="card missions">
            <Table header={["Mission", "State", "Area", "Samples", "Created", ""]}>
              {missions.map((mission) => (
                <tr key={mission.id}>
                  <td>
                    <a href={`#/missions/${mission.id}`}>{mission.name}</a>
                  </td>
                  <td>
                    <span className={`badge ${mission.state}`}>{mission.state}</span>
                  </td>
                  <td>{area(mission.area_m2)}</td>
                  <td>{mission.sample_count.toLocaleString("en")}</td>
                  <td>{day(mission.created_at)}</td>
                  <td className="actions">
                    <Action
                      className="quiet"
                      disabled={!canEdit}
                      run={() => duplicateMission(mission.id).then(open)}
                    >
                      Duplicate
                    </Action>
                    <Action
                      className="quiet"
                      disabled={!canEdit || mission.state === "running" || mission.state === "paused"}
                      run={() => setArchived(mission.id, !archived)}
                    >
                      {archived ? "Restore" : "Archive"}
                    </Action>
                  </td>
                </tr>
              ))}
            </Table>
          </div>
        )}
        {canEdit && (
          <FilePicker
            label="Import a mission archive"
            hint="A .isopleth.zip file from another server"
            onFile={(file) => importArchive(file).then(open)}
          />
        )}
        <small>
          Connecting a robot or a script? See the <a href="/docs">API reference</a>.
        </small>
      </main>
      {isCreating && <NewMission onClose={() => setCreating(false)} onCreated={open} />}
    </>
  );
}

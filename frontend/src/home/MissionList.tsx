import { useState } from "react";
import type { MissionSummary } from "../api/types";
import { Notice, Table } from "../ui/containers";
import { Action, Check, FilePicker } from "../ui/controls";
import { area, day } from "../ui/format";
import { useCan } from "../ui/session";
import { TopBar } from "../ui/TopBar";
import { duplicateMission, importArchive, setArchived, useMissions } from "./api";
import { DeleteDialog, DuplicateDialog } from "./MissionDialogs";
import { NewMission } from "./NewMission";

const open = ({ id }: { id: string }, view?: string) =>
  location.assign(`#/missions/${id}${view ? `/${view}` : ""}`);

export function MissionList() {
  const canEdit = useCan("scientist");
  const [archived, showArchived] = useState(false);
  const [isCreating, setCreating] = useState(false);
  const [copied, setCopied] = useState<MissionSummary | null>(null);
  const [doomed, setDoomed] = useState<MissionSummary | null>(null);
  const duplicate = (mission: MissionSummary) =>
    mission.sample_count ? setCopied(mission) : duplicateMission(mission.id, false).then(open);
  const { data: missions, error } = useMissions(archived);

  return (
    <>
      <TopBar />
      <main className="page stack">
        <div className="row">
          <h1 className="grow">Missions</h1>
          <Check label="Show the archive" checked={archived} onChange={showArchived} />
          <a className="button" href="#/team">
            Team's robots
          </a>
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
                  <td>
                    {mission.sample_count.toLocaleString("en")}
                    {mission.simulated_count > 0 && (
                      <small className="block">
                        {mission.simulated_count.toLocaleString("en")} simulated
                      </small>
                    )}
                  </td>
                  <td>{day(mission.created_at)}</td>
                  <td className="actions">
                    <Action className="quiet" disabled={!canEdit} run={() => duplicate(mission)}>
                      Duplicate
                    </Action>
                    <Action
                      className="quiet"
                      disabled={!canEdit || mission.state === "running" || mission.state === "paused"}
                      run={() => setArchived(mission.id, !archived)}
                    >
                      {archived ? "Restore" : "Archive"}
                    </Action>
                    {mission.archived && (
                      <button className="quiet" disabled={!canEdit} onClick={() => setDoomed(mission)}>
                        Delete
                      </button>
                    )}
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
      {copied && <DuplicateDialog mission={copied} onClose={() => setCopied(null)} onMade={open} />}
      {doomed && <DeleteDialog mission={doomed} onClose={() => setDoomed(null)} />}
      {isCreating && <NewMission onClose={() => setCreating(false)} onCreated={open} />}
    </>
  );
}

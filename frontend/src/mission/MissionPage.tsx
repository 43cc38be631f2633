import { useEffect, useMemo, useState } from "react";
import type { Live } from "../live/state";
import { useLive } from "../live/useLive";
import { useReplay } from "../live/useReplay";
import { Plane } from "../map/plane";
import type { Tool } from "../map/tools";
import { FleetButtons } from "../operate/FleetButtons";
import { OperatePanel } from "../operate/OperatePanel";
import { useAlarm } from "../operate/useAlarm";
import { PlanPanel } from "../plan/PlanPanel";
import { usePreview } from "../plan/usePreview";
import { ResultsPanel } from "../results/ResultsPanel";
import { sentence } from "../ui/format";
import { TopBar } from "../ui/TopBar";
import { WorkspaceContext } from "./context";
import { MissionMap } from "./MissionMap";
import { ReplayBar } from "./ReplayBar";

const PANELS = { plan: PlanPanel, operate: OperatePanel, results: ResultsPanel };
const FIRST_VIEWS = { draft: "plan", running: "operate", paused: "operate", finished: "results" } as const;

export type ViewName = keyof typeof PANELS;

export function MissionPage({ id, view }: { id: string; view?: ViewName }) {
  const { live, status, now } = useLive(id);
  const state = live?.mission.state;
  const isKnownView = view !== undefined && Object.hasOwn(PANELS, view);
  useEffect(() => {
    if (state && !isKnownView) location.replace(`#/missions/${id}/${FIRST_VIEWS[state]}`);
  }, [id, state, isKnownView]);

  if (live && isKnownView)
    return <Workbench live={live} view={view} now={now} isConnected={status === "open"} />;
  return (
    <>
      <TopBar />
      <main className="page">
        <h1 className="hidden">Mission</h1>
        <p className="empty" role="status">
          {status === "missing"
            ? "There is no such mission on this server."
            : status === "lost"
              ? "The server is not answering. Trying again…"
              : "Opening the mission…"}
        </p>
      </main>
    </>
  );
}

function Workbench({
  live,
  view,
  now,
  isConnected,
}: {
  live: Live;
  view: ViewName;
  now: number;
  isConnected: boolean;
}) {
  const { mission, ground, alerts } = live;
  const [tool, setTool] = useState<Tool | null>(null);
  const [selected, select] = useState<string | null>(null);
  const [shown, setShown] = useState(mission.steering);
  const [replayTime, setReplayTime] = useState<number | null>(null);
  const variable = mission.variables.find(({ name }) => name === shown) ?? mission.variables[0];
  const past = useReplay(mission.id, replayTime, variable.name);
  const preview = usePreview(live, view === "plan");
  const proj = JSON.stringify(ground.proj);
  const plane = useMemo(() => new Plane(JSON.parse(proj)), [proj]);
  const unseen = alerts.filter((alert) => !alert.acknowledged_by).length;
  useAlarm(unseen > 0 || (!isConnected && mission.state === "running"));
  useEffect(() => {
    document.title = `${unseen ? `(${unseen}) ` : ""}${mission.name} · Isopleth`;
    return () => void (document.title = "Isopleth");
  }, [mission.name, unseen]);

  const Panel = PANELS[view];
  return (
    <WorkspaceContext value={{ live, now, plane, variable, setTool, selected, select, preview, past }}>
      <div className="workbench">
        <TopBar>
          <h1 title={mission.name}>{mission.name}</h1>
          <span className={`badge ${mission.state}`}>{mission.state}</span>
          <nav className="tabs" aria-label="Views">
            {Object.keys(PANELS).map((name) => (
              <a
                key={name}
                href={`#/missions/${mission.id}/${name}`}
                aria-current={name === view ? "page" : undefined}
                onClick={() => setTool(null)}
              >
                {sentence(name)}
                {name === "operate" && unseen > 0 && <span className="count">{unseen}</span>}
              </a>
            ))}
          </nav>
          <FleetButtons />
        </TopBar>
        <main className={isConnected ? "" : "disconnected"}>
          <div className="stage">
            {!isConnected && (
              <div className="banner" role="alert">
                No connection to the server. What you see is out of date. Reconnecting…
              </div>
            )}
            <MissionMap view={view} tool={tool} onVariable={setShown} />
            {mission.started_at && view !== "plan" && <ReplayBar time={replayTime} onTime={setReplayTime} />}
          </div>
          <section className="panel" aria-label={sentence(view)}>
            <Panel />
          </section>
        </main>
      </div>
    </WorkspaceContext>
  );
}

/** The parts of a mission's page. Each has its own guard, so that none can take Hold all down with it. */

import { useConnection } from "../live/store";
import { FleetButtons } from "../operate/FleetButtons";
import { OperatePanel } from "../operate/OperatePanel";
import { PlanPanel } from "../plan/PlanPanel";
import { ResultsPanel } from "../results/ResultsPanel";
import { sentence } from "../ui/format";
import { Guard } from "../ui/Guard";
import { TopBar } from "../ui/TopBar";
import { Attention } from "./Attention";
import { MissionHeading } from "./MissionHeading";
import { MissionMap } from "./MissionMap";
import { ReplayBar } from "./ReplayBar";
import type { ViewName } from "./workspace";

const PANELS = { plan: PlanPanel, operate: OperatePanel, results: ResultsPanel };
const VIEWS = Object.keys(PANELS) as ViewName[];

export const isViewName = (name?: string): name is ViewName => VIEWS.includes(name as ViewName);

export function Workbench({ view }: { view: ViewName }) {
  const isConnected = useConnection(({ status }) => status === "open");
  const Panel = PANELS[view];
  return (
    <div className="workbench">
      <TopBar>
        <Guard name="The heading">
          <MissionHeading views={VIEWS} view={view} />
        </Guard>
        <Guard name="The fleet's buttons">
          <FleetButtons />
        </Guard>
      </TopBar>
      <main className={isConnected ? "" : "disconnected"}>
        <div className="stage">
          <Guard name="The map">
            <MissionMap view={view} />
          </Guard>
          <Guard name="The alerts">
            <Attention />
          </Guard>
          {view !== "plan" && (
            <Guard name="The replay">
              <ReplayBar />
            </Guard>
          )}
        </div>
        <section className="panel" aria-label={sentence(view)}>
          <Guard key={view} name="This panel">
            <Panel />
          </Guard>
        </section>
      </main>
    </div>
  );
}

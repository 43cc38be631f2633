import { useLive, useMission } from "../live/store";
import { useCanRun, useIsSimulation } from "../mission/workspace";
import { useCommands } from "../operate/useCommands";
import { Notice, Section } from "../ui/containers";
import { Action } from "../ui/controls";
import { area, count } from "../ui/format";
import { useCan } from "../ui/session";
import { useGoalLabel } from "./api";
import { AreaEditor } from "./AreaEditor";
import { BasemapForm } from "./BasemapForm";
import { CurrentForm } from "./CurrentForm";
import { FieldKnowledge } from "./FieldKnowledge";
import { GoalForm } from "./GoalForm";
import { Imports } from "./Imports";
import { Rehearsal } from "./Rehearsal";
import { RobotList } from "./RobotList";
import { RoutePreview } from "./RoutePreview";
import { SettingsForm } from "./SettingsForm";
import { SimulationForm } from "./SimulationForm";

export function PlanPanel() {
  const { id, ...mission } = useMission("id", "state", "area_m2", "strategy", "basemap");
  const { cells, robots, earlier } = useLive((live) => ({
    cells: live.ground.cells,
    robots: live.robots.length,
    earlier: live.mission.state === "draft" ? live.mission.sample_count : 0,
  }));
  const isSimulation = useIsSimulation();
  const [canEdit, canRun] = [useCan("scientist"), useCanRun()];
  const isDraft = mission.state === "draft";
  const [commands, goalLabel] = [useCommands(), useGoalLabel()];
  const start = () => commands.step("start", () => location.assign(`#/missions/${id}/operate`));
  const section = (title: string, aside: string | undefined, content: React.ReactNode, open = false) => (
    <Section title={title} aside={aside} open={open}>
      <fieldset className="stack" disabled={!canEdit}>
        {content}
      </fieldset>
    </Section>
  );

  return (
    <>
      <div className="panel-body">
        {!canEdit && (
          <div className="padded">
            <Notice kind="note">Changing a plan takes the role scientist.</Notice>
          </div>
        )}
        {section("Area", `${area(mission.area_m2)} · ${count(cells, "cell")}`, <AreaEditor />)}
        {section(
          "Earlier samples",
          isDraft ? (earlier ? count(earlier, "sample") : "optional") : undefined,
          <Imports />,
        )}
        {section("Robots", count(robots, "robot"), <RobotList />, true)}
        {section("Goal", goalLabel, <GoalForm key={JSON.stringify(mission.strategy)} />, true)}
        {isDraft && (
          <Section title="Routes" open>
            <RoutePreview />
          </Section>
        )}
        <Section title="Rehearsal" aside="compare strategies first" open={isDraft}>
          <Rehearsal />
        </Section>
        {section("What is known of the field", undefined, <FieldKnowledge />)}
        {section("Current", undefined, <CurrentForm />)}
        {section("Simulation", undefined, <SimulationForm />)}
        {section("Basemap", mission.basemap?.source, <BasemapForm />)}
        {section("Variables and limits", undefined, <SettingsForm />)}
      </div>
      {isDraft && (
        <div className="panel-foot row">
          <Action className="primary grow" disabled={!robots || !canRun} run={start}>
            {isSimulation ? "Start simulation" : "Start mission"}
          </Action>
        </div>
      )}
    </>
  );
}

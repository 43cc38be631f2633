import { api, inMission, unwrap } from "../api/client";
import { useCanRun, useWorkspace } from "../mission/context";
import { Notice, Section } from "../ui/containers";
import { Action } from "../ui/controls";
import { area, count } from "../ui/format";
import { useCan } from "../ui/session";
import { AreaEditor } from "./AreaEditor";
import { BasemapForm } from "./BasemapForm";
import { GoalForm } from "./GoalForm";
import { goalOf } from "./goals";
import { Imports } from "./Imports";
import { Rehearsal } from "./Rehearsal";
import { RobotList } from "./RobotList";
import { RoutePreview } from "./RoutePreview";
import { SettingsForm } from "./SettingsForm";
import { SimulationForm } from "./SimulationForm";

export function PlanPanel() {
  const { id, mission, ground, robots } = useWorkspace();
  const [canEdit, canRun] = [useCan("scientist"), useCanRun()];
  const isDraft = mission.state === "draft";
  const start = () =>
    unwrap(api.POST("/api/v1/missions/{mission_id}/start", inMission(id))).then(() =>
      location.assign(`#/missions/${id}/operate`),
    );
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
        {section("Area", `${area(mission.area_m2)} · ${count(ground.cells, "cell")}`, <AreaEditor />)}
        {section(
          "Earlier samples",
          isDraft ? (mission.sample_count ? count(mission.sample_count, "sample") : "optional") : undefined,
          <Imports />,
        )}
        {section("Robots", count(robots.length, "robot"), <RobotList />, true)}
        {section(
          "Goal",
          goalOf(mission.strategy)?.label ?? mission.strategy.name,
          <GoalForm key={JSON.stringify(mission.strategy)} />,
          true,
        )}
        {isDraft && (
          <Section title="Routes" open>
            <RoutePreview />
          </Section>
        )}
        <Section title="Rehearsal" aside="compare strategies first" open={isDraft}>
          <Rehearsal />
        </Section>
        {section("Simulation", undefined, <SimulationForm />)}
        {section("Basemap", mission.basemap?.source, <BasemapForm />)}
        {section("Variables and limits", undefined, <SettingsForm />)}
      </div>
      {isDraft && (
        <div className="panel-foot row">
          <Action className="primary grow" disabled={!robots.length || !canRun} run={start}>
            {robots.length > 0 && robots.every((robot) => robot.simulator)
              ? "Start simulation"
              : "Start mission"}
          </Action>
        </div>
      )}
    </>
  );
}

import { useLive, useMission, useRobots } from "../live/store";
import { usePast } from "../mission/replay";
import { StrategyFindings } from "../results/FindingsList";
import { SampleCount } from "../results/SampleCount";
import { Notice, Section } from "../ui/containers";
import { count } from "../ui/format";
import { Guard } from "../ui/Guard";
import { useCan } from "../ui/session";
import { Alerts } from "./Alerts";
import { EventLog } from "./EventLog";
import { FleetAndSafety } from "./FleetAndSafety";
import { Lifecycle } from "./Lifecycle";
import { PlanProposal } from "./PlanProposal";
import { RobotCard } from "./RobotCard";
import { UncertaintyChart } from "./UncertaintyChart";

export function OperatePanel() {
  const mission = useMission("id", "state", "end_reason");
  const robots = useRobots("id", "name");
  const zones = useLive(({ ground }) => ground.no_go.length);
  const past = usePast();
  const canCommand = useCan("operator");
  return (
    <>
      <div className="panel-body">
        <div className="stack padded">
          {past && (
            <Notice kind="note">
              The map and the log show the past. The robots below, and all commands, are live.
            </Notice>
          )}
          {!canCommand && <Notice kind="note">Commanding robots takes the role operator.</Notice>}
          <Guard name="The alerts">
            <Alerts />
          </Guard>
          <Guard name="The new plan">
            <PlanProposal />
          </Guard>
          {mission.end_reason && (
            <Notice kind="note">
              {mission.end_reason}{" "}
              {mission.state === "finished" ? (
                <a href={`#/missions/${mission.id}/results`}>See the results.</a>
              ) : (
                "The robots are coming home."
              )}
            </Notice>
          )}
          {robots.length === 0 && (
            <p className="empty">No robots yet. Add one under Fleet and safety, or in the Plan view.</p>
          )}
          {robots.map((robot) => (
            <Guard key={robot.id} name={robot.name}>
              <RobotCard id={robot.id} />
            </Guard>
          ))}
        </div>
        <Section title="Uncertainty" aside={<SampleCount />} open>
          <UncertaintyChart />
        </Section>
        <StrategyFindings />
        <Section title="Fleet and safety" aside={zones > 0 && count(zones, "no-go zone")}>
          <FleetAndSafety />{" "}
        </Section>
        <Section title="Log">
          <EventLog />
        </Section>
      </div>
      <Lifecycle />
    </>
  );
}

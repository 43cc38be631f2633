import { useLive, useRobots } from "../live/store";
import { usePast } from "../mission/replay";
import { Answer } from "../results/Answer";
import { StrategyFindings } from "../results/FindingsList";
import { SampleCount } from "../results/SampleCount";
import { Notice, Section } from "../ui/containers";
import { count } from "../ui/format";
import { Guard } from "../ui/Guard";
import { useCan } from "../ui/session";
import { EventLog } from "./EventLog";
import { FleetAndSafety } from "./FleetAndSafety";
import { Goal } from "./Goal";
import { Lifecycle } from "./Lifecycle";
import { RobotCard } from "./RobotCard";
import { UncertaintyChart } from "./UncertaintyChart";

export function OperatePanel() {
  const robots = useRobots("id", "name", "has_left").filter((robot) => !robot.has_left);
  const zones = useLive(({ ground }) => ground.no_go.length);
  const hasWarning = useLive(({ ground }) => ground.clearance_warnings.length > 0);
  const past = usePast();
  const canCommand = useCan("operator");
  return (
    <>
      <div className="panel-body">
        <div className="stack padded">
          <Guard name="The goal">
            <Goal />
          </Guard>
          {!canCommand && <Notice kind="note">Commanding robots takes the role operator.</Notice>}
          {robots.length === 0 && (
            <p className="empty">No robots yet. Add one under Fleet and safety, or in the Plan view.</p>
          )}
          {robots.map((robot) => (
            <Guard key={robot.id} name={robot.name}>
              <RobotCard id={robot.id} />
            </Guard>
          ))}
        </div>

        <Section
          title="Fleet and safety"
          aside={[hasWarning && "check the clearance", zones > 0 && count(zones, "no-go zone")]
            .filter(Boolean)
            .join(" · ")}
        >
          <FleetAndSafety />
        </Section>
        {/* What grows and shrinks by itself comes last, so that it moves no button. */}
        {past && (
          <div className="padded">
            <Notice kind="note">
              The map and the log show the past. The robots above, and all commands, are live.
            </Notice>
          </div>
        )}
        <Section title="Uncertainty" aside={<SampleCount />} open>
          <UncertaintyChart />
        </Section>
        <Answer view="operate" />
        <StrategyFindings />
        <Section title="Log">
          <EventLog />
        </Section>
      </div>
      <Lifecycle />
    </>
  );
}

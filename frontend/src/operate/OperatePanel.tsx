import { useState } from "react";
import { api, inMission, unwrap } from "../api/client";
import { useCanRun, useWorkspace } from "../mission/context";
import { RobotDialog } from "../plan/RobotDialog";
import { Zones } from "../plan/Zones";
import { FindingsList } from "../results/FindingsList";
import { Dialog, Form, Notice, Section } from "../ui/containers";
import { Action, attempt, Check } from "../ui/controls";
import { count } from "../ui/format";
import { useRemembered } from "../ui/hooks";
import { useCan } from "../ui/session";
import { EventLog } from "./EventLog";
import { commandFleet } from "./FleetButtons";
import { RobotCard } from "./RobotCard";
import { UncertaintyChart } from "./UncertaintyChart";
import { beep, SOUND } from "./useAlarm";

export function OperatePanel() {
  const { mission, robots, alerts, findings, ground, past, change } = useWorkspace();
  const canCommand = useCan("operator");
  const [sound, setSound] = useRemembered(SOUND, "off");
  const [isAdding, setAdding] = useState(false);
  function toggleSound(isOn: boolean) {
    setSound(isOn ? "on" : "off");
    if (isOn) beep();
  }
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
          <Alerts />
          <PlanProposal />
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
            <RobotCard
              key={robot.id}
              robot={robot}
              alert={alerts.find(({ subject }) => subject.includes(robot.id))}
            />
          ))}
        </div>
        <Section title="Uncertainty" aside={count(mission.sample_count, "sample")} open>
          <UncertaintyChart />
        </Section>
        {findings && (
          <Section title="From the strategy" open>
            <FindingsList findings={findings} />
          </Section>
        )}
        <Section
          title="Fleet and safety"
          aside={ground.no_go.length > 0 && count(ground.no_go.length, "no-go zone")}
        >
          <fieldset className="stack" disabled={!canCommand || mission.state === "finished"}>
            <Zones />
            <div className="row">
              <button onClick={() => setAdding(true)}>Add a robot</button>
              <a className="button" href={`#/missions/${mission.id}/plan`}>
                Change strategy
              </a>
            </div>
            <Check
              label="New plans wait for approval"
              checked={mission.approval}
              onChange={(approval) => attempt(change({ approval }))}
            />
          </fieldset>
          <Check label="Sound an alarm for alerts" checked={sound === "on"} onChange={toggleSound} />
        </Section>
        <Section title="Log">
          <EventLog />
        </Section>
      </div>
      <Lifecycle />
      {isAdding && <RobotDialog onClose={() => setAdding(false)} />}
    </>
  );
}

function Alerts() {
  const { id, alerts } = useWorkspace();
  const canCommand = useCan("operator");
  const acknowledge = (alert_id: number) =>
    unwrap(
      api.POST("/api/v1/missions/{mission_id}/alerts/{alert_id}/acknowledge", {
        params: { path: { mission_id: id, alert_id } },
      }),
    );
  return alerts.map((alert) => (
    <Notice key={alert.id} kind={alert.acknowledged_by ? "warning" : "error"}>
      <div className="row nowrap">
        <span className="grow">
          {alert.text} {alert.count > 1 && `(${alert.count} times)`}
          {alert.acknowledged_by && <small className="block">Acknowledged by {alert.acknowledged_by}</small>}
        </span>
        {!alert.acknowledged_by && (
          <Action disabled={!canCommand} run={() => acknowledge(alert.id)}>
            Acknowledge
          </Action>
        )}
      </div>
    </Notice>
  ));
}

function PlanProposal() {
  const { id, proposal } = useWorkspace();
  const canCommand = useCan("operator");
  if (!proposal) return null;
  const params = { path: { mission_id: id, proposal_id: proposal.id } };
  const answer = (approve: boolean) =>
    unwrap(api.POST("/api/v1/missions/{mission_id}/proposal/{proposal_id}", { params, body: { approve } }));
  return (
    <Notice>
      <fieldset className="stack" disabled={!canCommand}>
        A new plan awaits approval. It is the dotted lines on the map.
        <div className="row">
          <Action className="primary" run={() => answer(true)}>
            Approve
          </Action>
          <Action run={() => answer(false)}>Ask for another</Action>
        </div>
      </fieldset>
    </Notice>
  );
}

function Lifecycle() {
  const { id, mission, robots } = useWorkspace();
  const [canRun, canCommand] = [useCanRun(), useCan("operator")];
  const [isFinishing, setFinishing] = useState(false);
  if (mission.state === "finished") return null;
  const step = (name: "start" | "pause" | "finish") =>
    unwrap(api.POST(`/api/v1/missions/{mission_id}/${name}`, inMission(id)));
  const isHeld = robots.some((robot) => robot.commanded && !robot.controller && !robot.retired);
  return (
    <fieldset className="panel-foot row" disabled={!canRun}>
      {mission.state === "running" && isHeld && (
        <Action className="primary grow" disabled={!canCommand} run={() => commandFleet(id, "resume")}>
          Resume all
        </Action>
      )}
      {mission.state === "running" ? (
        <Action className="grow" run={() => step("pause")}>
          Pause
        </Action>
      ) : (
        <Action className="primary grow" disabled={!robots.length} run={() => step("start")}>
          {mission.state === "draft" ? "Start mission" : "Resume mission"}
        </Action>
      )}
      {mission.state !== "draft" && <button onClick={() => setFinishing(true)}>Finish</button>}
      {isFinishing && (
        <Dialog title="Finish the mission?" onClose={() => setFinishing(false)}>
          <Form submit="Finish and call the robots home" onSubmit={() => step("finish")}>
            <p>It cannot be started again. Samples that arrive later are still stored and mapped.</p>
          </Form>
        </Dialog>
      )}
    </fieldset>
  );
}

/** The answer to the mission's goal. The server words it, so that the report says the same. */

import type { Answer as Worded, Line } from "../api/types";
import { useLive, useMission } from "../live/store";
import { useChange } from "../mission/api";
import { useCanRun, useVariable, useWorkspaceActions, type ViewName } from "../mission/workspace";
import { useCommands } from "../operate/useCommands";
import { Notices, Section, Table } from "../ui/containers";
import { Action } from "../ui/controls";
import { count, figure } from "../ui/format";
import { useCan } from "../ui/session";
import { Figure } from "./FindingsList";

export function useAnswer(): Worded | undefined {
  const { name } = useVariable();
  return useLive(({ answers }) => answers.find((answer) => answer.variable === name));
}

function useMap() {
  const { name } = useVariable();
  return useLive(({ maps }) => maps.find((map) => map.variable === name));
}

export const Lines = ({ lines }: { lines: Line[] }) =>
  lines.map(({ label, value, interval }) => (
    <Figure key={label} {...{ label, value }} note={interval && `90% interval ${interval}`} />
  ));

export const Amount = ({ line }: { line: Line }) => (
  <td>
    {line.value}
    <small className="block">{line.interval}</small>
  </td>
);

export function Answer({ view }: { view: ViewName }) {
  const [{ state, is_updating }, hasMap] = [useMission("state", "is_updating"), Boolean(useMap())];
  const isUnderWay = state === "running" || state === "paused";
  const standing = isUnderWay
    ? "so far"
    : is_updating
      ? "being updated…"
      : hasMap && state === "finished" && "final";
  return (
    <Section title="Answer" aside={standing} open>
      <Wording view={view} />
    </Section>
  );
}

function Wording({ view }: { view: ViewName }) {
  const { sample_count, is_updating } = useMission("sample_count", "is_updating");
  const [variable, answer, map] = [useVariable(), useAnswer(), useMap()];
  if (!answer || !map)
    return (
      <p className="empty">
        {sample_count && is_updating
          ? "The map is being computed…"
          : sample_count
            ? `No sample has a usable reading of ${variable.name}.`
            : "No samples yet. Start the mission, or import a finished survey."}
      </p>
    );
  const typical = `${figure(map.uncertainty)} ${variable.unit}`.trim();
  return (
    <>
      <p className="answer" data-testid="answer">
        {answer.sentence}
      </p>
      {answer.question === "hotspots" && answer.hotspots.length > 0 && <Hotspots rows={answer.hotspots} />}
      {(map.summary.known || answer.question === "design") && <Lines lines={answer.lines} />}
      {view === "results" && (
        <>
          <small>
            From {count(map.sample_count, "sample")}.
            {map.summary.known && ` The typical uncertainty at one place is ${typical}.`}
            {map.error !== null && ` The true error is ${figure(map.error)}.`}
          </small>
          <Notices texts={map.notes} />
        </>
      )}
      <WhereNext view={view} answer={answer} />
    </>
  );
}

function Hotspots({ rows }: { rows: Worded["hotspots"] }) {
  return (
    <div className="ranked">
      <Table header={["No.", "Peak", "Extent", "How sure"]}>
        {rows.map(({ place, peak, extent, chance }, at) => (
          <tr key={at}>
            <td>
              <strong>{at + 1}</strong>
              <small className="block">{place}</small>
            </td>
            <Amount line={peak} />
            <Amount line={extent} />
            <td>{chance}</td>
          </tr>
        ))}
      </Table>
      <small>
        With 90% intervals. The extent is the ground above half the peak&apos;s height over the median, and
        the last column the chance that the peak itself is.
      </small>
    </div>
  );
}

/** Of the strategies, `adaptive` is the one that goes where the answer is still open. */
function WhereNext({ view, answer }: { view: ViewName; answer: Worded }) {
  const { id, state } = useMission("id", "state");
  const hasRobots = useLive(({ robots }) => robots.some((robot) => !robot.has_left));
  const [{ limit, doubt }, change, commands] = [useMap()!.summary, useChange(), useCommands()];
  const [{ setLayer }, canPlan, canRun] = [useWorkspaceActions(), useCan("scientist"), useCanRun()];
  if (!answer.still_uncertain) return null;

  const settings =
    answer.question === "hotspots" || limit === null
      ? { goal: answer.question === "hotspots" ? "hotspots" : "map" }
      : { goal: "threshold", threshold: limit };
  const aim = () => change({ strategy: { name: "adaptive", settings }, steering: answer.variable });
  const open = (next: ViewName) => location.assign(`#/missions/${id}/${next}`);
  const canStart = state === "finished" && hasRobots;
  const carryOn = () =>
    canStart ? commands.step("start", () => open("operate"), aim) : aim().then(() => open("plan"));
  return (
    <>
      <p>{answer.still_uncertain}</p>
      {doubt!.share >= 0.005 && (
        <div className="row">
          <button onClick={() => setLayer(view, "uncertain")}>Show where</button>
          {(state === "finished" || (state === "draft" && view === "results")) && (
            <Action disabled={!canPlan || (canStart && !canRun)} run={carryOn}>
              {canStart ? "Carry on there" : "Plan a survey there"}
            </Action>
          )}
        </div>
      )}
    </>
  );
}

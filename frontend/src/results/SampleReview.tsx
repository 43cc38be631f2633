import { useState } from "react";
import type { Model, Point } from "../api/types";
import { useLive } from "../live/store";
import { closedRing } from "../map/tools";
import { useSetTool, useVariable, useWorkspace } from "../mission/workspace";
import { Notice } from "../ui/containers";
import { Action } from "../ui/controls";
import { figure } from "../ui/format";
import { useCan } from "../ui/session";
import type { Selection } from "./api";
import { UndoFlagging, useFlag } from "./flagging";
import { SampleTable } from "./SampleTable";

const MOST_SUSPECTS = 8;

export function SampleReview({ suspects }: { suspects: Model["suspects"] }) {
  const [variable, setTool, flag, canFlag] = [useVariable(), useSetTool(), useFlag(), useCan("scientist")];
  const hasSamples = useLive(({ mission }) => mission.sample_count > 0);
  const flaggings = useWorkspace((workspace) => workspace.flaggings);
  const [browsed, browse] = useState<Selection | null>(null);
  const isFlagged = (sample: number) =>
    flaggings.some((each) => each.variable === variable.name && each.numbers.includes(sample));
  const drawRound = () =>
    setTool({
      kind: "polygon",
      prompt: "Click round the samples.",
      done: (points: Point[]) => browse({ within: closedRing(points) }),
    });

  return (
    <>
      {suspects.slice(0, MOST_SUSPECTS).map(({ sample, value, neighbours }) => (
        <Notice key={sample}>
          <div className="row nowrap">
            <span className="grow">
              Sample {sample} reads {figure(value)} {variable.unit}, among neighbours of about{" "}
              {figure(neighbours)}.
            </span>
            <Action
              aria-label={`Flag sample ${sample}`}
              disabled={!canFlag || isFlagged(sample)}
              run={() => flag({ numbers: [sample], reason: "unlike its neighbours" })}
            >
              Flag
            </Action>
          </div>
        </Notice>
      ))}
      {hasSamples && (
        <div className="row">
          <button onClick={() => browse({})}>Browse all samples</button>
          <button onClick={drawRound}>Draw round some</button>
          <UndoFlagging />
        </div>
      )}
      {browsed && <SampleTable first={browsed} onClose={() => browse(null)} />}
    </>
  );
}

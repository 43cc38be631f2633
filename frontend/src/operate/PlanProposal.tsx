import { useLive, useMission } from "../live/store";
import { Notice } from "../ui/containers";
import { Action } from "../ui/controls";
import { useCan } from "../ui/session";
import { answerProposal } from "./api";

export function PlanProposal() {
  const { id } = useMission("id");
  const proposal = useLive((live) => live.proposal);
  const canCommand = useCan("operator");
  if (!proposal) return null;
  const answer = (approve: boolean) => answerProposal(id, proposal.id, approve);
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

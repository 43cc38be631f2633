import { useLive, useMission } from "../live/store";
import { Notice } from "../ui/containers";
import { Action } from "../ui/controls";
import { useCan } from "../ui/session";
import { answerProposal } from "./api";
import { useCommands } from "./useCommands";

export function PlanProposal() {
  const { id } = useMission("id");
  const proposal = useLive((live) => live.proposal);
  const canCommand = useCan("operator");
  const commands = useCommands();
  if (!proposal) return null;
  return (
    <Notice>
      <fieldset className="row end" disabled={!canCommand}>
        <span className="proposal">A new plan, dotted on the map, awaits approval.</span>
        <div className="row">
          <Action className="primary" run={() => commands.approve(proposal.id)}>
            Approve
          </Action>
          <Action run={() => answerProposal(id, proposal.id, false)}>Ask for another</Action>
        </div>
      </fieldset>
    </Notice>
  );
}

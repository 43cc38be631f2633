/** Flagging one variable's readings, with undo. */

import type { SampleRow } from "../api/types";
import { useMission } from "../live/store";
import { useVariable, useWorkspace, useWorkspaceActions } from "../mission/workspace";
import { Action } from "../ui/controls";
import { count } from "../ui/format";
import { useCan } from "../ui/session";
import { flagReadings, type Selection, unflagReadings } from "./api";

/** Flags readings of the variable on the map. */
export function useFlag() {
  const [{ id }, { name: variable }, { setFlaggings }] = [
    useMission("id"),
    useVariable(),
    useWorkspaceActions(),
  ];
  return async (selection: Selection & { reason?: string }) => {
    const flagged = await flagReadings(id, { ...selection, variable });
    if (flagged.numbers.length) setFlaggings((before) => [...before, flagged]);
  };
}

export function UndoFlagging() {
  const [{ id }, { setFlaggings }] = [useMission("id"), useWorkspaceActions()];
  const last = useWorkspace(({ flaggings }) => flaggings.at(-1));
  if (!last) return null;
  const undo = () =>
    unflagReadings(id, last).then(() => setFlaggings((all) => all.filter((each) => each !== last)));
  return <Action run={undo}>Undo flagging {count(last.numbers.length, "reading")}</Action>;
}

/** For one sample's reading of the variable on the map. */
export function FlagButton({ sample, className }: { sample: SampleRow; className?: string }) {
  const [{ id }, { name: variable }] = [useMission("id"), useVariable()];
  const [flag, canFlag, numbers] = [useFlag(), useCan("scientist"), [sample.number]];
  if (!Object.hasOwn(sample.values, variable)) return null;
  const isFlagged = sample.flag !== null && (sample.flagged_variables?.includes(variable) ?? true);
  return (
    <Action
      className={className}
      disabled={!canFlag}
      run={() => (isFlagged ? unflagReadings(id, { variable, numbers }) : flag({ numbers }))}
    >
      {isFlagged ? "Unflag" : "Flag"}
    </Action>
  );
}

export const flagOf = ({ flag, flagged_variables }: SampleRow) =>
  flag && flagged_variables ? `${flag}: ${flagged_variables.join(", ")}` : flag;

export const timeOf = ({ time }: SampleRow) => time?.slice(0, 19).replace("T", " ");

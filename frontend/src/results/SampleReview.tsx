import { useState } from "react";
import type { Model } from "../api/types";
import { useLive, useLiveReader, useMission } from "../live/store";
import { usePlane, useVariable } from "../mission/workspace";
import { Dialog, Notice, Table } from "../ui/containers";
import { Action, Check, NumberField } from "../ui/controls";
import { figure } from "../ui/format";
import { useCan } from "../ui/session";
import { setFlag, useSamplePage } from "./api";

const PAGE = 50;
const MOST_SUSPECTS = 8;

export function SampleReview({ suspects }: { suspects: Model["suspects"] }) {
  const [{ id }, variable] = [useMission("id"), useVariable()];
  const hasSamples = useLive(({ mission }) => mission.sample_count > 0);
  const canFlag = useCan("scientist");
  const [isBrowsing, setBrowsing] = useState(false);
  const [flagged, setFlagged] = useState<number[]>([]);
  const unflag = () => setFlag(id, flagged.at(-1)!, null).then(() => setFlagged(flagged.slice(0, -1)));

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
              disabled={!canFlag || flagged.includes(sample)}
              run={() =>
                setFlag(id, sample, "unlike its neighbours").then(() => setFlagged([...flagged, sample]))
              }
            >
              Flag
            </Action>
          </div>
        </Notice>
      ))}
      <div className="row">
        {hasSamples && <button onClick={() => setBrowsing(true)}>Browse all samples</button>}
        {flagged.length > 0 && <Action run={unflag}>Unflag sample {flagged.at(-1)}</Action>}
      </div>
      {isBrowsing && <SampleTable onClose={() => setBrowsing(false)} />}
    </>
  );
}

/** One page at a time, found by sample number, so that the millionth row is as quick as the first. */
function SampleTable({ onClose }: { onClose: () => void }) {
  const { id, ...mission } = useMission("id", "variables", "sample_count");
  const [plane, read] = [usePlane(), useLiveReader()];
  const canFlag = useCan("scientist");
  const [first, setFirst] = useState<number | null>(1);
  const [flagged, setFlagged] = useState(false);
  const after = Math.max(0, (first ?? 1) - 1);
  const { rows, error } = useSamplePage(id, { after, flagged, limit: PAGE });

  return (
    <Dialog title={`Samples: ${mission.sample_count.toLocaleString("en")}`} onClose={onClose} wide>
      <div className="stack">
        <div className="row bottom">
          <NumberField label="From number" min={1} step={1} value={first} onChange={setFirst} />
          <button disabled={!after} onClick={() => setFirst(flagged ? 1 : Math.max(1, after + 1 - PAGE))}>
            {flagged ? "First" : "Previous"}
          </button>
          <button disabled={rows.length < PAGE} onClick={() => setFirst(rows.at(-1)!.number + 1)}>
            Next
          </button>
          <button
            disabled={flagged}
            onClick={() => setFirst(Math.max(1, (read().samples.at(-1)?.id ?? 0) + 1 - PAGE))}
          >
            Last
          </button>
          <Check label="Only flagged" checked={flagged} onChange={setFlagged} />
        </div>
        {error && <Notice kind="error">{error.message}</Notice>}
        <Table
          header={[
            "No.",
            "From",
            "Time (UTC)",
            "Position",
            ...mission.variables.map(({ name }) => name),
            "Flag",
            "",
          ]}
        >
          {rows.map((row) => (
            <tr key={row.number}>
              <td>{row.number}</td>
              <td>
                {row.robot} {row.simulated && <small>simulated</small>}
              </td>
              <td>{row.time?.slice(0, 19).replace("T", " ")}</td>
              <td>{plane.describe(row.position)}</td>
              {mission.variables.map(({ name }) => (
                <td key={name}>{Object.hasOwn(row.values, name) && figure(row.values[name], 5)}</td>
              ))}
              <td>
                {row.flag}
                {row.flagged_variables && `: ${row.flagged_variables.join(", ")}`}
              </td>
              <td className="actions">
                <Action
                  className="quiet"
                  disabled={!canFlag}
                  run={() => setFlag(id, row.number, row.flag ? null : "flagged by hand")}
                >
                  {row.flag ? "Unflag" : "Flag"}
                </Action>
              </td>
            </tr>
          ))}
        </Table>
      </div>
    </Dialog>
  );
}

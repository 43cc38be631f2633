/** The samples, to be sorted, filtered and flagged. What the filter shows is what the button flags. */

import { useMemo, useState } from "react";
import type { Search } from "../api/types";
import { useMission } from "../live/store";
import { usePlane, useVariable, useWorkspaceActions } from "../mission/workspace";
import { type Box, Chart, type Trace } from "../ui/Chart";
import { Dialog, Notice, Table } from "../ui/containers";
import { Action, asOptions, Check, NumberField, Select, TextField } from "../ui/controls";
import { count, figure } from "../ui/format";
import { useCan } from "../ui/session";
import { type Selection, useSearch, useTrace } from "./api";
import { FlagButton, flagOf, timeOf, UndoFlagging, useFlag } from "./flagging";

const PAGE = 50;

type Order = Required<Pick<Search, "sort" | "descending">>;

export function SampleTable({ first, onClose }: { first: Selection; onClose: () => void }) {
  const { id, variables, sample_count } = useMission("id", "variables", "sample_count");
  const [variable, plane, flag, canFlag] = [useVariable().name, usePlane(), useFlag(), useCan("scientist")];
  const [selection, setSelection] = useState(first);
  const [order, setOrder] = useState<Order>({ sort: "number", descending: false });
  const [offset, setOffset] = useState(0);
  const { found, isCurrent, error } = useSearch(id, {
    ...selection,
    ...order,
    variable,
    offset,
    limit: PAGE,
  });
  const matches = found?.count ?? 0;
  const { flagged: _, ...ranges } = selection;
  const isNarrowed = Object.values(ranges).some((each) => each !== null);

  function select(next: Selection) {
    setSelection(next);
    setOffset(0);
  }
  function sorter(sort: Order["sort"], label: string) {
    const flip = () => {
      setOrder({ sort, descending: order.sort === sort && !order.descending });
      setOffset(0);
    };
    return (
      <button className="quiet" aria-label={`Sort by ${label}`} onClick={flip}>
        {label} {order.sort === sort && (order.descending ? "↓" : "↑")}
      </button>
    );
  }
  const names = variables.map(({ name }) => name);
  const header = [
    sorter("number", "No."),
    "From",
    sorter("time", "Time (UTC)"),
    "Position",
    ...names.map((name) => (name === variable ? sorter("value", name) : name)),
    "Flag",
    "",
  ];

  return (
    <Dialog title={`Samples: ${sample_count.toLocaleString("en")}`} onClose={onClose} wide>
      <div className="stack">
        <Filter {...{ selection, select }} />
        <div className="row">
          <span className="grow" role="status">
            {found &&
              `${count(matches, "reading")} of ${variable}${selection.within ? " in the drawn region" : ""}`}
          </span>
          <UndoFlagging />
          {isNarrowed && <button onClick={() => select({})}>Show all</button>}
          {isNarrowed && !selection.flagged && (
            <Action
              className="primary"
              disabled={!canFlag || !isCurrent || !matches}
              run={() => flag(selection)}
            >
              Flag these
            </Action>
          )}
          <button disabled={!offset} onClick={() => setOffset(offset - PAGE)}>
            Previous
          </button>
          <button disabled={offset + PAGE >= matches} onClick={() => setOffset(offset + PAGE)}>
            Next
          </button>
        </div>
        {error && <Notice kind="error">{error.message}</Notice>}
        <Table header={header}>
          {found?.samples.map((row) => (
            <tr key={row.number}>
              <td>{row.number}</td>
              <td>
                {row.robot} {row.simulated && <small>simulated</small>}
              </td>
              <td>{timeOf(row)}</td>
              <td>{plane.describe(row.position)}</td>
              {names.map((name) => (
                <td key={name}>{Object.hasOwn(row.values, name) && figure(row.values[name], 5)}</td>
              ))}
              <td>{flagOf(row)}</td>
              <td className="actions">
                <FlagButton className="quiet" sample={row} />
              </td>
            </tr>
          ))}
        </Table>
      </div>
    </Dialog>
  );
}

const inUtc = (seconds: number) => new Date(1000 * seconds).toISOString().slice(0, -1);

function Filter({ selection, select }: { selection: Selection; select: (selection: Selection) => void }) {
  const [{ id, variables }, { name, unit }] = [useMission("id", "variables"), useVariable()];
  const [trace, { show }] = [useTrace(id, name), useWorkspaceActions()];
  const set = (more: Selection) => select({ ...selection, ...more });
  const traces = useMemo(() => {
    const x: (string | number)[] = trace?.time?.map(inUtc) ?? trace?.number ?? [];
    return [false, true].map((isFlagged): Trace => {
      const isOwn = (_: unknown, at: number) => trace!.flagged[at] === isFlagged;
      const marker = isFlagged ? { color: "#d92d20", size: 6 } : { color: "#1597ad", size: 3 };
      return { x: x.filter(isOwn), y: trace?.value.filter(isOwn), mode: "markers", marker };
    });
  }, [trace]);

  function takeBox({ x, y }: Box) {
    const [low, high] = y.map((value) => +value.toPrecision(5));
    const [since, until] = x.map((time) => `${String(time).replace(" ", "T").slice(0, 19)}Z`);
    set({ low, high, ...(trace?.time && { since, until }) });
  }
  const time = (end: "since" | "until", label: string) => (
    <TextField
      label={label}
      type="datetime-local"
      step={1}
      value={selection[end]?.slice(0, -1) ?? ""}
      onChange={(text) => set({ [end]: text ? `${text}Z` : null })}
    />
  );

  return (
    <>
      <Chart
        label={`${name} against ${trace?.time ? "time" : "the sample's number"}`}
        traces={traces}
        x={`${trace?.time ? "Time (UTC)" : "Sample"}. Drag ${trace?.time ? "a box" : "over values"} to filter.`}
        y={unit ? `${name} (${unit})` : name}
        height={180}
        onBox={takeBox}
        onlyY={!trace?.time}
      />
      <div className="filters">
        {variables.length > 1 && (
          <Select
            label="Variable"
            value={name}
            options={asOptions(variables.map((each) => each.name))}
            onChange={show}
          />
        )}
        <NumberField label="At least" value={selection.low} onChange={(low) => set({ low })} />
        <NumberField label="At most" value={selection.high} onChange={(high) => set({ high })} />
        {time("since", "From (UTC)")}
        {time("until", "Until (UTC)")}
        <Check
          label="Only flagged"
          checked={Boolean(selection.flagged)}
          onChange={(isOn) => set({ flagged: isOn || null })}
        />
      </div>
    </>
  );
}

import type { Findings } from "../api/types";
import { useLive, useRobots } from "../live/store";
import { useSteering } from "../mission/workspace";
import { Notice, Section, Swatch, Table } from "../ui/containers";
import { colourOf, duration, energy, figure } from "../ui/format";

export function Figure({ label, value, note }: { label: string; value: string; note?: string }) {
  return (
    <div className="figure">
      <span>{label}</span>
      <strong>{value}</strong>
      {note && <small>{note}</small>}
    </div>
  );
}

/** A panel's section, for as long as the strategy has something to say beyond the answer. */
export function StrategyFindings() {
  const findings = useLive((live) => live.findings);
  const isAnswer = useLive(({ answers }) => answers.some(({ question }) => question === "design"));
  return (
    findings && (
      <Section title="From the strategy" open>
        <FindingsList findings={findings} onlyDetails={isAnswer} />
      </Section>
    )
  );
}

export function FindingsList({
  findings: { figures = [], provisional, notes = [], yields = {} },
  onlyDetails = false,
}: {
  findings: Findings;
  onlyDetails?: boolean;
}) {
  const { unit } = useSteering();
  const show = ({
    label,
    title,
    value,
    lower,
    upper,
    note,
    unit: pattern = "",
  }: (typeof figures)[number]) => {
    const hasBounds = typeof lower === "number" && typeof upper === "number";
    const parts = [hasBounds && `${figure(lower)} to ${figure(upper)}.`, note, title && `(${label})`];
    return (
      <Figure
        key={label}
        label={title ?? label}
        value={`${figure(value)} ${pattern.split("{unit}").join(unit)}`}
        note={parts.filter(Boolean).join(" ")}
      />
    );
  };
  const details = figures.filter((each) => each.is_detail);

  return (
    <>
      {provisional && <Notice>Provisional. {provisional}</Notice>}
      {!onlyDetails && figures.filter((each) => !each.is_detail).map(show)}
      {notes.map((note) => (
        <small key={note}>{note}</small>
      ))}
      {Object.keys(yields).length > 0 && <Yields yields={yields} />}
      {details.length > 0 && <Section title="For specialists">{details.map(show)}</Section>}
    </>
  );
}

function Yields({ yields }: { yields: NonNullable<Findings["yields"]> }) {
  const robots = useRobots("id", "name", "number", "energy", "active_seconds");
  return (
    <Table header={["Robot", "Yield", "Energy", "Time"]}>
      {robots.map((robot) => (
        <tr key={robot.id}>
          <td>
            <Swatch colour={colourOf(robot.number)} /> {robot.name}
          </td>
          <td>{figure(yields[robot.id] ?? 0)}</td>
          <td>{energy(robot.energy)}</td>
          <td>{duration(robot.active_seconds)}</td>
        </tr>
      ))}
    </Table>
  );
}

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

/** A panel's section, for as long as the strategy has something to say. */
export function StrategyFindings() {
  const findings = useLive((live) => live.findings);
  return (
    findings && (
      <Section title="From the strategy" open>
        <FindingsList findings={findings} />
      </Section>
    )
  );
}

export function FindingsList({
  findings: { figures = [], provisional, notes = [], yields = {} },
}: {
  findings: Findings;
}) {
  const { unit } = useSteering();
  const show = ({ label, value, lower, upper, note, unit: pattern = "" }: (typeof figures)[number]) => {
    const bounds =
      typeof lower === "number" && typeof upper === "number" ? `${figure(lower)} to ${figure(upper)}. ` : "";
    return (
      <Figure
        key={label}
        label={label}
        value={`${figure(value)} ${pattern.split("{unit}").join(unit)}`}
        note={bounds + note}
      />
    );
  };
  const totals = figures.filter(({ label }) => label.startsWith("Total,"));

  return (
    <>
      {provisional && <Notice>Provisional. {provisional}</Notice>}
      {figures.filter((each) => !totals.includes(each)).map(show)}
      {totals.length > 0 && <Section title="Totals">{totals.map(show)}</Section>}
      {Object.keys(yields).length > 0 && <Yields yields={yields} />}
      {notes.map((note) => (
        <small key={note}>{note}</small>
      ))}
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

import { useLive, useRobots } from "../live/store";
import { FindingsList } from "../results/FindingsList";
import { RouteDownloads } from "../results/RouteDownloads";
import { Notice, Notices, Swatch, Table } from "../ui/containers";
import { colourOf, distance, duration, energy } from "../ui/format";
import { isUnderWay, usePreview } from "./api";

export function RoutePreview() {
  const [preview, robots] = [usePreview(), useRobots("id", "name", "number")];
  const findings = useLive((live) => live.findings);
  if (!robots.length) return <p className="muted">Add a robot to see its route.</p>;
  const rows = robots.flatMap((robot) =>
    (preview?.routes ?? []).filter((route) => route.robot === robot.id).map((route) => ({ robot, route })),
  );
  return (
    <>
      {preview && isUnderWay(preview) && <progress aria-label="Working out the routes" />}
      {preview?.error && <Notice kind="error">{preview.error}</Notice>}
      {rows.length > 0 && (
        <div
          className={preview?.is_current ? "" : "outdated"}
          data-testid={preview?.is_current ? "routes" : undefined}
        >
          <Table header={["Robot", "Distance", "Time", "Energy"]}>
            {rows.map(({ robot, route }) => (
              <tr key={robot.id}>
                <td>
                  <Swatch colour={colourOf(robot.number)} /> {robot.name}
                </td>
                <td>{distance(route.distance)}</td>
                <td>{duration(route.seconds)}</td>
                <td>{energy(route.energy)}</td>
              </tr>
            ))}
          </Table>
        </div>
      )}
      {preview?.is_current && <Notices texts={preview.warnings} />}
      {preview?.is_current && <Notices texts={preview.notes} kind="note" />}
      {findings && <FindingsList findings={{ ...findings, provisional: null }} />}
      <RouteDownloads />
    </>
  );
}

import { useMemo } from "react";
import type { Point, Section } from "../api/types";
import { usePlane, useVariable } from "../mission/workspace";
import { Chart, type Trace } from "../ui/Chart";
import { Dialog, Notice } from "../ui/containers";
import { useSection } from "./api";
import { SectionPicture } from "./SectionPicture";

const Z90 = 1.645;
const BLUE = "#1597ad";

/** A profile at one point, or a section between two. */
export function CutDialog({ points, onClose }: { points: Point[]; onClose: () => void }) {
  const [{ name }, plane, isLine] = [useVariable(), usePlane(), points.length > 1];
  const { section, error } = useSection(name, points);
  return (
    <Dialog title={`${isLine ? "Section" : "Profile"} of ${name}`} onClose={onClose} wide={isLine}>
      <div className="stack">
        <small>
          {isLine ? "From" : "At"} {points.map((point) => plane.describe(point)).join(" to ")}
        </small>
        {error ? (
          <Notice kind="error">{error.message}</Notice>
        ) : !section ? (
          <progress aria-label="Cutting through the map" />
        ) : section.mean[0].every((value) => value === null) ? (
          <p className="empty">There is no water there.</p>
        ) : isLine ? (
          <>
            <SectionPicture section={section} layer="mean" />
            <SectionPicture section={section} layer="kv" />
          </>
        ) : (
          <Profile section={section} />
        )}
      </div>
    </Dialog>
  );
}

function Profile({ section }: { section: Section }) {
  const { name, unit } = useVariable();
  const traces = useMemo((): Trace[] => {
    const y = section.depths.filter((_, row) => section.mean[row][0] !== null);
    const off = (errors: number) =>
      y.map((_, row) => section.mean[row][0]! + errors * section.deviation[row][0]!);
    return [
      {
        x: [...off(-Z90), ...off(Z90).reverse()],
        y: [...y, ...y.toReversed()],
        name: "90% interval",
        fill: "toself",
        fillcolor: `${BLUE}30`,
        mode: "none",
        hoverinfo: "skip",
      },
      { x: off(0), y, name: "Estimate", mode: "lines", line: { color: BLUE } },
    ];
  }, [section]);
  return (
    <>
      <Chart
        label={`${name} against depth, with its 90% interval`}
        traces={traces}
        x={unit ? `${name} (${unit})` : name}
        y="Depth (m)"
        height={380}
        downwards
      />
      {section.supported.some(([isSupported], row) => !isSupported && section.mean[row][0] !== null) && (
        <Notice>Some of this profile is too far from samples to be relied on.</Notice>
      )}
    </>
  );
}

import { range } from "d3-array";
import type { Ground, Point, Variable } from "../api/types";
import { Swatch } from "../ui/containers";
import { distance, figure, percent } from "../ui/format";
import type { Plane } from "./plane";
import { CELL_ROLES, type Scene } from "./scene";
import { type Shading, STYLES } from "./shading";

interface Props {
  shading?: Shading;
  variable: Variable;
  scene: Scene;
  plane: Plane;
  cursor: Point | null;
  /** Why the layer is older than it looks, if it is. */
  staleness?: string;
  isSimulated: boolean;
}

function valueAt(
  { raster }: Shading,
  { west, north, cell_size: size }: Ground["grid"],
  [x, y]: Point,
): number {
  const [column, row] = [Math.floor((x - west) / size), Math.floor((north - y) / size)];
  return column >= 0 && column < raster.columns ? (raster.values[row * raster.columns + column] ?? NaN) : NaN;
}

export function Legend({ shading, variable, scene, plane, cursor, staleness, isSimulated }: Props) {
  const roles = Object.entries(CELL_ROLES).filter(([role]) => scene.cells[role]?.length);
  const hasZones = scene.ground.no_go.length > 0;
  const hasGaps = Boolean(scene.unsupported?.length);
  if (!shading && !cursor && !roles.length && !hasZones && !scene.hasBand) return null;
  return (
    <div className="float legend">
      {shading && (
        <Ramp
          shading={shading}
          variable={variable}
          value={cursor ? valueAt(shading, scene.ground.grid, cursor) : NaN}
        />
      )}
      {Boolean(scene.contours?.step) && <small>Contours every {figure(scene.contours!.step)}</small>}
      {(roles.length > 0 || hasZones || scene.hasBand || hasGaps) && (
        <div className="row keys">
          {hasGaps && (
            <small>
              <span className="swatch unsupported" /> Too far from samples
            </small>
          )}
          {scene.hasBand && (
            <small>
              <span className="swatch band" /> Clearance, {distance(scene.ground.clearance!)}
            </small>
          )}
          {hasZones && (
            <small>
              <span className="swatch hatched" /> No-go
            </small>
          )}
          {roles.map(([role, { label, colour }]) => (
            <small key={role}>
              <Swatch colour={colour} /> {label}
            </small>
          ))}
        </div>
      )}
      {shading && isSimulated && <small className="stale">From simulated samples</small>}
      {staleness && <small className="stale">{staleness}</small>}
      <small className={cursor ? "" : "invitation"}>
        {cursor ? plane.describe(plane.fromMap(cursor)) : "Point at the map to read it"}
      </small>
    </div>
  );
}

function Ramp({ shading, variable, value }: { shading: Shading; variable: Variable; value: number }) {
  const { title, scale, ramp } = STYLES[shading.name];
  const hasUnit = variable.unit && !["probability", "class", "confidence"].includes(shading.name);
  const unit = hasUnit ? (scale === "variance" ? `(${variable.unit})²` : variable.unit) : "";
  const show = (amount: number, digits = 3) =>
    scale === "share"
      ? percent(amount)
      : scale === "classes"
        ? amount > 0.5
          ? "above"
          : "below"
        : figure(amount, digits);
  const colours =
    scale === "classes" ? `${ramp(0)} 50%, ${ramp(1)} 50%` : range(11).map((step) => ramp(step / 10));
  return (
    <>
      <div className="row between">
        <span>
          {title} {variable.name}
          {unit && <span className="muted">, {unit}</span>}
        </span>
        {!Number.isNaN(value) && <strong data-testid="cursor-value">{show(value, 4)}</strong>}
      </div>
      <div className="ramp" style={{ background: `linear-gradient(to right, ${colours})` }}>
        {!Number.isNaN(value) && <span style={{ left: `${100 * shading.shareOf(value)}%` }} />}
      </div>
      <div className="row between">
        {(scale === "classes" ? [0, 1] : [0, 0.5, 1]).map((share) => (
          <small key={share}>
            {share === 1 && shading.isClipped && "≥ "}
            {show(shading.valueAt(share))}
          </small>
        ))}
      </div>
    </>
  );
}

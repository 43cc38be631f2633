import { range } from "d3-array";
import type { Ground, Point, Variable } from "../api/types";
import { Swatch } from "../ui/containers";
import { distance, figure, percent } from "../ui/format";
import { LAYERS } from "./layers";
import type { Plane } from "./plane";
import { CELL_ROLES, DEEP_WATER_COLOUR, LIMIT_COLOUR, type Scene } from "./scene";
import type { Shading } from "./shading";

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
  const hasGaps = Boolean(scene.hatched?.rings.length);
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
      {(roles.length > 0 || hasZones || scene.hasBand || hasGaps || scene.limit) && (
        <div className="row keys">
          {scene.limit && (
            <small>
              <Swatch colour={LIMIT_COLOUR} /> Limit of {figure(scene.limit.level, 6)}, and where it may lie
            </small>
          )}
          {hasGaps && (
            <small>
              <span className="swatch unsupported" /> {scene.hatched!.meaning}
            </small>
          )}
          {scene.hasBand && (
            <small>
              <span className="swatch band" /> Clearance, {distance(scene.ground.clearance!)}
            </small>
          )}
          {scene.deepWater && (
            <small>
              <Swatch colour={DEEP_WATER_COLOUR} /> Known to be deep enough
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

export function Ramp({ shading, variable, value }: { shading: Shading; variable: Variable; value: number }) {
  const [{ title, help, scale, classes }, { ramp, least, most }] = [LAYERS[shading.name], shading];
  const hasUnit = variable.unit && ["value", "variance", "signed"].includes(scale);
  const unit = hasUnit ? (scale === "variance" ? `(${variable.unit})²` : variable.unit) : "";
  const show = (amount: number, digits = 3) =>
    classes ? classes[Math.round(amount)] : scale === "share" ? percent(amount) : figure(amount, digits);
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
            {share === 0 && scale === "value" && least < shading.valueAt(0) && "≤ "}
            {share === 1 && !classes && most > shading.valueAt(1) && "≥ "}
            {show(shading.valueAt(share))}
          </small>
        ))}
      </div>
      {help && <small className="help">{help}</small>}
    </>
  );
}

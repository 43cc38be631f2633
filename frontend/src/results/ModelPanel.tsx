import { extent } from "d3-array";
import { useMemo, useState } from "react";
import type { Model, ModelSettings } from "../api/types";
import { useChangeVariable } from "../mission/api";
import { useVariable } from "../mission/workspace";
import { Chart, type Trace } from "../ui/Chart";
import { Facts, Form, Notices, Section, Table } from "../ui/containers";
import { Check, NumberField, Select } from "../ui/controls";
import { distance, duration, figure, percent } from "../ui/format";
import { useCan } from "../ui/session";

const [BLUE, ORANGE] = ["#1597ad", "#d9731a"];
const FAMILIES = [
  ["spherical", "Spherical"],
  ["exponential", "Exponential"],
  ["gaussian", "Gaussian"],
  ["matern", "Matérn"],
] as const;
const AUTO = ["auto", "Choose for me"] as const;
const SWITCH = [AUTO, ["on", "Always"], ["off", "Never"]] as const;

export function ModelPanel({ model }: { model: Model }) {
  const variable = useVariable();
  const { validation, candidates = [] } = model;
  const { variogram, spacetime, sensor_variance: sensor = 0 } = model.model;

  const fit = useMemo(
    () =>
      (model.empirical ?? []).flatMap(({ lags, semivariances, bearing }, at): Trace[] => {
        const [color, [x, y]] = [at ? ORANGE : BLUE, model.curves[at]];
        const name = typeof bearing === "number" ? `Along ${Math.round(bearing)}°` : undefined;
        return [
          { x: lags, y: semivariances, name, mode: "markers", marker: { color } },
          { x, y, mode: "lines", line: { color }, hoverinfo: "skip" },
        ];
      }),
    [model],
  );
  const heldOut = useMemo((): Trace[] => {
    const { observed = [], predicted = [], covered = [] } = validation ?? {};
    const ends = extent(observed) as number[];
    const dots = (isCovered: boolean, name: string, color: string): Trace => {
      const [x, y] = [observed, predicted].map((values) =>
        values.filter((_, at) => covered[at] === isCovered),
      );
      return { x, y, name, mode: "markers", marker: { color, size: 4 } };
    };
    return [
      { x: ends, y: ends, mode: "lines", line: { color: "#8b98a0", width: 1 } },
      dots(true, "Inside its interval", BLUE),
      dots(false, "Outside", ORANGE),
    ];
  }, [validation]);

  return (
    <>
      <p>{model.description}.</p>
      <Facts
        items={[
          ["Partial sill", figure(variogram.partial_sill)],
          ["Range", distance(variogram.range)],
          !!spacetime?.vertical_range && ["Vertical range", distance(spacetime.vertical_range)],
          !!spacetime?.time_range && ["Range in time", duration(spacetime.time_range)],
          ["Nugget", figure(variogram.nugget ?? 0)],
          sensor > 0 && ["Sensor variance", figure(sensor)],
          validation && [
            "Held out",
            validation.stretch_length
              ? `stretches of ${distance(validation.stretch_length)}`
              : `one ${validation.scheme === "casts" ? "cast" : "sample"} at a time`,
          ],
          validation && ["RMSE", `${figure(validation.rmse)} ${variable.unit}`],
          validation && ["90% intervals held", percent(validation.coverage)],
        ]}
      />
      <Notices texts={model.notes} kind="note" />
      {fit.length > 0 && (
        <Chart
          label="The variogram and its fit"
          traces={fit}
          x="Distance (m)"
          y={model.model.transform === "log" ? "Semivariance of logs" : "Semivariance"}
          fromZero
        />
      )}
      {validation && (
        <Chart
          label="Held-out samples against their predictions"
          traces={heldOut}
          x="Measured"
          y="Predicted"
          height={230}
        />
      )}
      {candidates.length > 1 && (
        <Section title="Models that were tried">
          <Table header={["Model", "RMSE", "Score"]}>
            {candidates.map(({ description, rmse, score, wild }, at) => (
              <tr key={at}>
                <td>
                  {description}
                  {wild && " (wild values)"}
                </td>
                <td>{figure(rmse)}</td>
                <td>{figure(score)}</td>
              </tr>
            ))}
          </Table>
        </Section>
      )}
      <Section title="Overrides">
        <Overrides model={model} />
      </Section>
    </>
  );
}

function Overrides({ model }: { model: Model }) {
  const [variable, change] = [useVariable(), useChangeVariable()];
  const canEdit = useCan("scientist");
  const [changes, setChanges] = useState<ModelSettings>({});
  const settings = { ...variable.model, ...changes };
  const set = (more: ModelSettings) => setChanges({ ...changes, ...more });
  const { variogram } = settings;
  const save = () => change(variable.name, { model: settings }).then(() => setChanges({}));
  const choice = (name: "local_variance" | "barrier" | "covariate" | "time", label: string) => (
    <Select
      label={label}
      value={settings[name]!}
      options={SWITCH}
      onChange={(value) => set({ [name]: value })}
    />
  );
  const permission = (name: "shore_drift" | "offsets", label: string) => (
    <Check
      label={label}
      checked={settings[name] === "auto"}
      onChange={(isOn) => set({ [name]: isOn ? "auto" : "off" })}
    />
  );
  const parameter = (
    name: "partial_sill" | "range" | "nugget" | "angle" | "ratio" | "smoothness",
    label: string,
    hint?: string,
  ) => (
    <NumberField
      label={label}
      hint={hint}
      value={variogram![name]}
      onChange={(value) => set({ variogram: { ...variogram!, [name]: value } })}
      required
    />
  );
  function setByHand(isOn: boolean) {
    const rounded = JSON.parse(
      JSON.stringify(model.model.variogram, (_, value) =>
        typeof value === "number" ? +value.toPrecision(4) : value,
      ),
    );
    set({ variogram: isOn ? rounded : null, transform: isOn ? model.model.transform : "auto" });
  }

  return (
    <fieldset disabled={!canEdit}>
      <Form submit="Apply" onSubmit={save} idle={JSON.stringify(settings) === JSON.stringify(variable.model)}>
        <div className="pair">
          <Select
            label="Method"
            value={settings.method!}
            options={[
              ["kriging", "Ordinary kriging"],
              ["gp", "Gaussian process"],
            ]}
            onChange={(method) => set({ method })}
          />
          <Select
            label="Scale"
            value={settings.transform!}
            options={[AUTO, ["none", "As measured"], ["log", "Logarithms"]]}
            onChange={(transform) => set({ transform })}
          />
        </div>
        <Check label="Set the variogram by hand" checked={Boolean(variogram)} onChange={setByHand} />
        {variogram ? (
          <div className="pair">
            <Select
              label="Family"
              value={variogram.family}
              options={FAMILIES}
              onChange={(family) => set({ variogram: { ...variogram, family } })}
            />
            {parameter("range", "Range (m)", "As in gstat: exponential is exp(−h / range).")}
            {parameter("partial_sill", "Partial sill")}
            {parameter("nugget", "Nugget")}
            {parameter("angle", "Major axis (°)", "Clockwise from north.")}
            {parameter("ratio", "Minor over major")}
            {variogram.family === "matern" && parameter("smoothness", "Smoothness")}
          </div>
        ) : (
          <div className="pair">
            <Select
              label="Family"
              value={settings.family!}
              options={[AUTO, ...FAMILIES]}
              onChange={(family) => set({ family })}
            />
            <Select
              label="Anisotropy"
              value={settings.anisotropy!}
              options={[AUTO, ["on", "Fit it"], ["off", "None"]]}
              onChange={(anisotropy) => set({ anisotropy })}
            />
            <Select
              label="Fit by"
              value={settings.fit!}
              options={[
                ["likelihood", "Likelihood"],
                ["least-squares", "Least squares"],
              ]}
              onChange={(fit) => set({ fit })}
            />
            <Check
              label="Calibrate intervals"
              checked={settings.calibrate!}
              onChange={(calibrate) => set({ calibrate })}
            />
          </div>
        )}
        <div className="pair">
          {choice("local_variance", "Variance follows the ground")}
          {choice("barrier", "Distances go round land")}
          {choice("covariate", "Use the covariate")}
          {choice("time", "The field changes over time")}
        </div>
        {permission("shore_drift", "The mean may change towards the shore")}
        {permission("offsets", "Even out robots that disagree")}
        <Select
          label="Allow for"
          hint="Which of the errors that robots state go into the map. In brackets, the kriging paper's term."
          value={settings.treatment!}
          options={[
            ["PUMU", "Position error and sensor noise (PUMU)"],
            ["PBMU", "Sensor noise only (PBMU)"],
            ["PUMB", "Position error only (PUMB)"],
            ["PBMB", "Neither (PBMB)"],
          ]}
          onChange={(treatment) => set({ treatment })}
        />
        <Check
          label="Sensor noise smooths the map"
          hint="Otherwise it is only added to the variance."
          checked={settings.noise_in_weights!}
          onChange={(noise_in_weights) => set({ noise_in_weights })}
        />
        <NumberField
          label="Neighbours"
          hint="Left empty, it is chosen by the number of samples."
          min={1}
          step={1}
          value={typeof settings.neighbours === "number" ? settings.neighbours : null}
          onChange={(neighbours) => set({ neighbours: neighbours ?? "auto" })}
        />
      </Form>
    </fieldset>
  );
}

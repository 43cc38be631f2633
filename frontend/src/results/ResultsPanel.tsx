import { useState } from "react";
import type { Estimate } from "../api/types";
import { useLive, useMission } from "../live/store";
import { useChangeVariable } from "../mission/api";
import { useVariable } from "../mission/workspace";
import { FieldKnowledge } from "../plan/FieldKnowledge";
import { Imports } from "../plan/Imports";
import { Form, Notices, Section } from "../ui/containers";
import { NumberField } from "../ui/controls";
import { area, count, figure } from "../ui/format";
import { useCan } from "../ui/session";
import { useModel } from "./api";
import { Figure, StrategyFindings } from "./FindingsList";
import { LeftOut } from "./LeftOut";
import { ModelPanel } from "./ModelPanel";
import { RouteDownloads } from "./RouteDownloads";
import { SampleReview } from "./SampleReview";
import { Series } from "./Series";
import { SimulatedSamples } from "./SimulatedSamples";
import { whyUnknown } from "./support";

export function ResultsPanel() {
  const { id, ...mission } = useMission("id", "state", "sample_count", "is_updating");
  const [variable, canEdit] = [useVariable(), useCan("scientist")];
  const hasMap = useLive(({ maps }) => maps.some((map) => map.variable === variable.name));
  const model = useModel(id, variable.name);
  const isUnderWay = mission.state === "running" || mission.state === "paused";
  const standing = isUnderWay
    ? "so far"
    : mission.is_updating
      ? "being updated…"
      : hasMap && mission.state === "finished" && "final";
  const root = `/api/v1/missions/${id}`;
  const downloads = [
    ["Samples (CSV)", "samples.csv"],
    ["Samples (GeoJSON)", "samples.geojson"],
    ...(hasMap
      ? [["Map (GeoTIFF)", `map.tif?${new URLSearchParams({ variable: variable.name, support: "true" })}`]]
      : []),
    ["Mission archive", "archive.zip"],
  ];

  return (
    <>
      <div className="panel-body">
        <SimulatedSamples />
        <Section title="Estimates" aside={standing} open>
          {hasMap ? (
            <MapFigures />
          ) : (
            <p className="empty">
              {mission.sample_count && mission.is_updating
                ? "The map is being computed…"
                : mission.sample_count
                  ? `No sample has a usable reading of ${variable.name}.`
                  : "No samples yet. Start the mission, or import a finished survey under Samples."}
            </p>
          )}
        </Section>
        <StrategyFindings />
        <LeftOut />
        {model && (
          <Section title="Model" aside={model.validation && `RMSE ${figure(model.validation.rmse)}`}>
            <ModelPanel key={variable.name} model={model} />
          </Section>
        )}
        {hasMap && (
          <Section title="What is known of the field">
            <FieldKnowledge key={variable.name} />
          </Section>
        )}
        <Section
          title="Samples"
          aside={`${mission.sample_count.toLocaleString("en")}${model?.suspects.length ? ` · ${model.suspects.length} suspect` : ""}`}
          open={!hasMap}
        >
          <SampleReview suspects={model?.suspects ?? []} />
          {canEdit && <Imports />}
        </Section>
        <Section title="Downloads" open>
          <div className="pair tight">
            {downloads.map(([label, path]) => (
              <a key={label} className="button" href={`${root}/${path}`} download>
                {label}
              </a>
            ))}
          </div>
          {mission.state !== "finished" && <RouteDownloads />}
        </Section>
        <Series />
      </div>
      <div className="panel-foot row">
        <a className="button primary grow" href={`${root}/report.html`} download>
          Download the report
        </a>
      </div>
    </>
  );
}

function MapFigures() {
  const [variable, change] = [useVariable(), useChangeVariable()];
  const canEdit = useCan("scientist");
  const {
    summary,
    uncertainty,
    error,
    sample_count: used,
    notes,
  } = useLive(({ maps }) => maps.find((each) => each.variable === variable.name)!);
  const [typed, setTyped] = useState<{ name: string; limit: number | null } | null>(null);
  const limit = typed?.name === variable.name ? typed.limit : (summary.limit ?? null);
  const inUnit = (value: number) => `${figure(value, 4)} ${variable.unit}`;
  const interval = ({ lower, upper }: Estimate, show: (value: number) => string) =>
    `90% interval ${show(lower)} to ${show(upper)}`;
  const basis = `From ${count(used, "sample")}${error === null ? "" : `. The true error is ${figure(error)}`}.`;
  const save = () => change(variable.name, { limit });

  return (
    <>
      {summary.known ? (
        <>
          <Figure
            label={`Average ${variable.name}`}
            value={inUnit(summary.mean.value)}
            note={interval(summary.mean, (value) => figure(value, 4))}
          />
          {summary.area_above && (
            <Figure
              label={`Area above ${inUnit(summary.limit!)}`}
              value={area(summary.area_above.value)}
              note={interval(summary.area_above, area)}
            />
          )}
          <Figure
            label="Typical uncertainty"
            value={`${figure(uncertainty)} ${variable.unit}`}
            note={basis}
          />
        </>
      ) : (
        <Figure
          label={`Average ${variable.name}`}
          value="Not yet known"
          note={`${whyUnknown(summary)} ${basis}`}
        />
      )}
      <Notices texts={notes} />
      {canEdit && (
        <Form submit="Apply" onSubmit={save} idle={limit === (summary.limit ?? null)}>
          <NumberField
            label="Limit"
            hint="Maps the chance of exceeding it, and the area above it."
            value={limit}
            onChange={(value) => setTyped({ name: variable.name, limit: value })}
          />
        </Form>
      )}
    </>
  );
}

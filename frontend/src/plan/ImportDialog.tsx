/** Shows how a file would be read, to be corrected before anything is stored. */

import { useMemo, useState } from "react";
import type { ImportPreview, Point } from "../api/types";
import { useLive, useMission } from "../live/store";
import { MapView } from "../map/MapView";
import { usePlane } from "../mission/workspace";
import { Dialog, Form, Notice, Notices, Section } from "../ui/containers";
import { asOptions, NumberField, Select, TextField } from "../ui/controls";
import { count, figure } from "../ui/format";
import { Guard } from "../ui/Guard";
import { toast } from "../ui/toasts";
import { importSamples, useImportPreview } from "./api";
import { Refusal } from "./Refusal";

type Options = Record<string, unknown>;

export function ImportDialog({ file, onClose }: { file: File; onClose: () => void }) {
  const { id, ...mission } = useMission("id", "variables");
  const [options, setOptions] = useState<Options>({});
  const set = (changes: Options) => setOptions({ ...options, ...changes });
  const { preview, isCurrent, error } = useImportPreview(id, file, options);
  const isReady = isCurrent && !error && !preview?.problem;

  async function store() {
    const record = await importSamples(id, file, options);
    const added = record.warnings.filter((warning) => !preview?.warnings.includes(warning));
    toast([`Imported ${count(record.count, "sample")}.`, ...added].join(" "), "note");
    onClose();
  }

  const column = (
    label: string,
    value: string | undefined,
    onChange: (name: string) => void,
    none: string,
    names = preview?.columns ?? [],
  ) => (
    <Select
      key={label}
      label={label}
      value={value ?? ""}
      options={[["", none], ...asOptions(names)]}
      onChange={onChange}
    />
  );
  const chosen = (options.variables as Record<string, string> | undefined) ?? preview?.variables ?? {};
  const assign = (variable: string, name: string) =>
    set({
      variables: Object.fromEntries(
        Object.entries({ ...chosen, [variable]: name }).filter(([, kept]) => kept),
      ),
    });
  const numeric = Object.keys(preview?.numeric ?? {});
  const variables = [...new Set([...mission.variables.map(({ name }) => name), ...Object.keys(chosen)])];

  return (
    <Dialog title={`Import ${file.name}`} onClose={onClose} wide>
      <Form
        submit={preview ? `Import ${count(preview.rows, "row")}` : "Import"}
        onSubmit={store}
        disabled={!isReady}
      >
        {!preview && !error && <progress aria-label="Reading the file" />}
        {error && <Refusal error={error} onChoose={(option, value) => set({ [option]: value })} />}
        {preview && (
          <div className="pair">
            <div className="stack">
              <div className="pair">
                {column(
                  "Longitude or x",
                  preview.position_columns?.[0],
                  (x) => set({ x: x || undefined, axes: undefined }),
                  "Choose…",
                )}
                {column(
                  "Latitude or y",
                  preview.position_columns?.[1],
                  (y) => set({ y: y || undefined, axes: undefined }),
                  "Choose…",
                )}
              </div>
              {column("Time", preview.time_columns.at(-1), (time) => set({ time: time || "none" }), "None")}
              {preview.first_time && (
                <small>The first is {new Date(preview.first_time).toUTCString()}.</small>
              )}
              {column(
                "Depth of the sensor",
                preview.sensor_depth ?? "",
                (name) => set({ sensor_depth: name || "none" }),
                "None: one flat map",
                numeric,
              )}
              {variables.map((variable) => {
                const summary = preview.numeric[chosen[variable]];
                return (
                  <div key={variable}>
                    {column(
                      `Column for ${variable}`,
                      chosen[variable],
                      (name) => assign(variable, name),
                      "None",
                      numeric,
                    )}
                    {summary && (
                      <small>
                        {count(summary.count, "value")}, from {figure(summary.min)} to {figure(summary.max)}{" "}
                        {summary.unit}
                      </small>
                    )}
                  </div>
                );
              })}
              {column(
                "Add a column as a new variable",
                "",
                (name) => name && assign(name, name),
                "Choose…",
                numeric.filter((name) => !Object.values(chosen).includes(name)),
              )}
            </div>
            <div className="stack">
              <Guard name="The map">
                <PreviewMap points={preview.points} />
              </Guard>
              <small>
                {preview.inside.toLocaleString("en")} of {count(preview.rows, "row")} lie in the area.
              </small>
            </div>
          </div>
        )}
        {preview?.problem && !error && <Notice kind="error">{preview.problem}</Notice>}
        {preview && <NonDetects {...{ preview, options, set }} />}
        <Warnings texts={error ? [] : (preview?.warnings ?? [])} used={Object.values(chosen)} />
        <Section title="More ways to correct it">
          <Corrections options={options} set={set} />
        </Section>
      </Form>
    </Dialog>
  );
}

interface Controls {
  options: Options;
  set: (changes: Options) => void;
}

/** A sonde has dozens of columns. What is said of those that are not imported is folded away. */
function Warnings({ texts, used }: { texts: string[]; used: string[] }) {
  const isAside = (text: string) =>
    /^Columns? ['"]/.test(text) &&
    !/as a time: (?!the times come)|non-detect|Set the date/.test(text) &&
    !used.some((name) => text.slice("Column '".length).startsWith(name));
  const asides = texts.filter(isAside);
  return (
    <>
      <Notices texts={texts.filter((text) => !isAside(text))} />
      {asides.length > 0 && (
        <Section title="Other columns" aside={count(asides.length, "note")}>
          <Notices texts={asides} kind="note" />
        </Section>
      )}
    </>
  );
}

function NonDetects({ preview, options, set }: Controls & { preview: ImportPreview }) {
  if (!Object.keys(preview.non_detects ?? {}).length) return null;
  return (
    <div className="pair">
      <Select
        label="Read non-detects as"
        value={(options.non_detects as string) ?? "half-limit"}
        options={[
          ["half-limit", "Half the detection limit"],
          ["limit", "The detection limit"],
          ["zero", "Zero"],
          ["missing", "Missing"],
        ]}
        onChange={(rule) => set({ non_detects: rule })}
      />
      <NumberField
        label="Detection limit"
        hint="For those that state none, such as ND."
        value={options.detection_limit as number | undefined}
        onChange={(limit) => set({ detection_limit: limit || undefined })}
      />
    </div>
  );
}

function PreviewMap({ points }: { points: Point[] }) {
  const [mission, plane] = [useMission("id", "basemap", "tiles"), usePlane()];
  const ground = useLive((live) => live.ground);
  const scene = useMemo(() => {
    const samples = points.map((position, id) => ({ id, position, source: "", flagged: false }));
    return { ground, samples, isSmooth: true, cells: {}, tracks: [], markers: [] };
  }, [ground, points]);
  return (
    <div className="inset-map">
      <MapView {...{ mission, plane, scene }} />
    </div>
  );
}

function Corrections({ options, set }: Controls) {
  const text = (name: string, label: string, rest: object = {}) => (
    <TextField
      label={label}
      value={(options[name] as string) ?? ""}
      onChange={(value) => set({ [name]: value || undefined })}
      {...rest}
    />
  );
  const choice = (name: string, label: string, choices: [string, string][]) => (
    <Select
      label={label}
      value={(options[name] as string) ?? ""}
      options={[["", "Work it out"], ...choices]}
      onChange={(value) => set({ [name]: value || undefined })}
    />
  );
  const missing = options.missing as number[] | undefined;
  return (
    <div className="pair">
      {text("crs", "Coordinate system", { placeholder: "EPSG:32633" })}
      {choice("axes", "Order of x and y", [
        ["as-named", "As named"],
        ["swapped", "Swapped"],
      ])}
      {choice("angles", "Degrees are written as", [
        ["e7", "Times ten million"],
        ["e6", "Times a million"],
        ["minutes", "ddmm.mm"],
        ["seconds", "ddmmss"],
      ])}
      {choice("decimal", "Decimal mark", [
        ["point", "Point: 1.5"],
        ["comma", "Comma: 1,5"],
      ])}
      {choice("date_order", "Dates", [
        ["day-first", "Day first"],
        ["month-first", "Month first"],
      ])}
      {text("date", "Date, for a log with only times", { type: "date" })}
      <NumberField
        label="Hours ahead of UTC"
        value={options.utc_offset as number | undefined}
        onChange={(value) => set({ utc_offset: value ?? undefined })}
      />
      <NumberField
        label="Code for no reading"
        hint="In place of the usual ones, such as -999."
        value={missing?.[0]}
        onChange={(value) => set({ missing: value === null ? undefined : [value] })}
      />
      {text("encoding", "Text encoding", { placeholder: "cp1250" })}
      {text("sheet", "Sheet, layer, zipped file or log message")}
    </div>
  );
}

/** A form made from a strategy's JSON Schema, so that a new strategy needs no code here. */

import type { Point } from "../api/types";
import { NumberField, Select } from "./controls";
import { count, sentence } from "./format";

interface Property {
  title?: string;
  description?: string;
  default?: unknown;
  enum?: (string | number)[];
  /** Plain names for the choices. */
  labels?: Record<string, string>;
  format?: string;
}

export type Values = Record<string, unknown>;

interface Props {
  schema: Record<string, unknown>;
  values: Values;
  onChange: (values: Values) => void;
  drawLine: (done: (line: Point[]) => void) => void;
}

export function SchemaForm({ schema, values, onChange, drawLine }: Props) {
  const required = (schema.required ?? []) as string[];
  function set(name: string, value: unknown) {
    onChange(
      Object.fromEntries(Object.entries({ ...values, [name]: value }).filter(([, kept]) => kept !== null)),
    );
  }

  return Object.entries(schema.properties as Record<string, Property>).map(([name, property]) => {
    const shared = { label: property.title ?? sentence(name), hint: property.description };
    if (property.enum) {
      const options = property.enum.map(
        (option) => [String(option), property.labels?.[option] ?? String(option)] as const,
      );
      const choose = (text: string) =>
        set(
          name,
          property.enum!.find((option) => String(option) === text),
        );
      return (
        <Select
          key={name}
          {...shared}
          options={options}
          value={String(values[name] ?? property.default)}
          onChange={choose}
        />
      );
    }
    if (property.format === "stops") {
      const stops = (values[name] ?? []) as Point[];
      return (
        <small key={name}>
          {stops.length
            ? `${count(stops.length, "stop")} to make again.`
            : "Repeat this survey, under Results, fills in the stops."}
        </small>
      );
    }
    if (property.format === "line") {
      return (
        <div key={name} className="field">
          <div className="row">
            <button type="button" onClick={() => drawLine((line) => set(name, line))}>
              {values[name] ? "Redraw the line" : "Draw the line"}
            </button>
            {Boolean(values[name]) && (
              <button type="button" onClick={() => set(name, null)}>
                Clear
              </button>
            )}
          </div>
          <small>{property.description}</small>
        </div>
      );
    }
    return (
      <NumberField
        key={name}
        {...shared}
        required={required.includes(name)}
        placeholder={String(property.default ?? "")}
        value={values[name] as number | undefined}
        onChange={(value) => set(name, value)}
      />
    );
  });
}

import { useState } from "react";
import type { MapStyle } from "../api/types";
import { useChangeVariable } from "../mission/api";
import { useVariable } from "../mission/workspace";
import { Form } from "../ui/containers";
import { Check, NumberField, Select } from "../ui/controls";

const RAMPS = [
  ["viridis", "Purple to yellow"],
  ["cividis", "Blue to yellow"],
  ["magma", "Black to cream"],
  ["blues", "Yellow to deep blue"],
  ["red-blue", "Blue to red"],
] as const;

/** It holds for the page, the picture and the report. */
export function StyleForm() {
  const [variable, change] = [useVariable(), useChangeVariable()];
  const [typed, setTyped] = useState<MapStyle | null>(null);
  const style = typed ?? variable.style;
  const number = (name: "low" | "high" | "contour_interval", label: string) => (
    <NumberField
      label={label}
      placeholder="Automatic"
      value={style[name]}
      onChange={(value) => setTyped({ ...style, [name]: value })}
    />
  );
  return (
    <Form
      submit="Apply"
      onSubmit={() => change(variable.name, { style }).then(() => setTyped(null))}
      idle={!typed}
    >
      <div className="pair">
        <Select
          label="Colours"
          value={style.ramp}
          options={RAMPS}
          onChange={(ramp) => setTyped({ ...style, ramp })}
        />
        {number("contour_interval", "Contours every")}
        {number("low", "Colours from")}
        {number("high", "Colours to")}
      </div>
      <Check
        label="Logarithmic colours"
        hint="For values that span powers of ten. The colours must start above 0."
        checked={style.log}
        onChange={(log) => setTyped({ ...style, log })}
      />
    </Form>
  );
}

/** What only a person can say of a variable. Both the goal and the results ask. */

import type { Variable } from "../api/types";
import { Select } from "../ui/controls";

type Measure = NonNullable<Variable["measure"]>;

export function MeasureField({
  name,
  value,
  onChange,
}: {
  name: string;
  value: Measure | null | undefined;
  onChange: (measure: Measure | null) => void;
}) {
  return (
    <Select
      label={`A reading of ${name} is`}
      hint="This decides what the readings add up to."
      value={value ?? ""}
      options={[
        ...(value ? [] : [["", "Choose, to get a total…"] as const]),
        ["density", "A density, such as kg/m²"],
        ["count", "A count or amount in one cell"],
        ["depth", "A depth or thickness"],
        ["other", "None of these: it has no total"],
      ]}
      onChange={(measure) => onChange(measure || null)}
    />
  );
}

export function SideField(props: {
  value: Variable["limit_side"];
  onChange: (side: Variable["limit_side"]) => void;
}) {
  const options = [
    ["above", "Above it"],
    ["below", "Below it"],
  ] as const;
  return <Select label="What matters is" options={options} {...props} />;
}

import { useMission } from "../live/store";
import { count } from "../ui/format";

/** A component of its own, so that each new sample draws these words again and not the panel round them. */
export function SampleCount() {
  return count(useMission("sample_count").sample_count, "sample");
}

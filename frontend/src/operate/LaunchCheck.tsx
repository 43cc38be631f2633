import type { Robot } from "../api/types";

/** What the vehicle's own check found, the failures first. It scrolls within a fixed height, so as to move no button. */
export function LaunchCheck({ vehicle }: { vehicle: Robot["vehicle"] }) {
  const checks = (vehicle?.checks ?? []).toSorted((a, b) => Number(a.ok) - Number(b.ok));
  const failed = checks.filter(({ ok }) => !ok).length;
  return (
    // oxlint-disable-next-line jsx-a11y/no-noninteractive-tabindex -- it scrolls by keyboard
    <section className="checks" aria-label="Check before launch" tabIndex={0}>
      <small className={failed ? "block stale" : "block"}>
        Check before launch:{" "}
        {failed ? `${failed} to put right` : checks.length ? "all in order" : "this robot sends none"}
      </small>
      {checks.map(({ name, ok, text, remedy }) => (
        <p key={name} className={ok ? "" : "failed"}>
          <strong>
            {ok ? "✓" : "✗"} {name}
          </strong>{" "}
          {text} {!ok && remedy}
        </p>
      ))}
    </section>
  );
}

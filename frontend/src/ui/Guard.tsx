import type { ReactNode } from "react";
import { ErrorBoundary } from "react-error-boundary";

/** Keeps an error in drawing one part of the page from blanking the rest. `name` starts a sentence. */
export function Guard({ name, children }: { name: string; children: ReactNode }) {
  return (
    <ErrorBoundary
      fallbackRender={({ error, resetErrorBoundary }) => (
        <div className="notice error broken row nowrap" role="alert">
          <span className="grow">
            {name} could not be shown.
            <small className="block">{error instanceof Error ? error.message : String(error)}</small>
          </span>
          <button type="button" onClick={() => resetErrorBoundary()}>
            Try again
          </button>
        </div>
      )}
    >
      {children}
    </ErrorBoundary>
  );
}

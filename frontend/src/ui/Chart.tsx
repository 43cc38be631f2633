import type { Data, Layout } from "plotly.js-basic-dist-min";
import { useEffect, useEffectEvent, useRef } from "react";
import { useErrorBoundary } from "react-error-boundary";
import { Guard } from "./Guard";
import { usePlotly } from "./plotly";
import { themeColour, useTheme } from "./theme";

export type Trace = Partial<Data> & { name?: string };

/** Its ends on each axis. Times are text. */
export interface Box {
  x: (number | string)[];
  y: number[];
}

/** Plotly reads tags in any text, so users' words are escaped. */
const plain = (text: string) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

interface Props {
  label: string;
  /** Keep this the same object while the data is the same: a new one is drawn anew. */
  traces: Trace[];
  x: string;
  y: string;
  height?: number;
  fromZero?: boolean;
  /** Without it, a single point has the axis spread to both sides of it, and so below zero. */
  xFromZero?: boolean;
  equalAxes?: boolean;
  /** For depths. */
  downwards?: boolean;
  /** Lets a box be dragged, or with `onlyY` a band. */
  onBox?: (box: Box) => void;
  onlyY?: boolean;
}

export function Chart(props: Props) {
  return (
    <Guard name="The chart">
      <Plot {...props} />
    </Guard>
  );
}

function Plot({ label, traces, x, y, height = 200, onBox, ...axes }: Props) {
  const { fromZero, xFromZero, equalAxes, downwards, onlyY } = axes;
  const { plotly, isUnreachable } = usePlotly();
  const { showBoundary } = useErrorBoundary();
  const element = useRef<HTMLDivElement>(null);
  const [theme, hasBox] = [useTheme(), Boolean(onBox)];
  const takeBox = useEffectEvent((box?: Box) => box && onBox?.(box));

  useEffect(() => {
    if (!plotly) return;
    const axis = (title: string) => ({
      title: { text: plain(title), standoff: 6 },
      gridcolor: themeColour("line"),
      zeroline: false,
      automargin: true,
      fixedrange: true,
      visible: Boolean(title),
    });
    const layout: Partial<Layout> = {
      height,
      margin: { l: 8, r: 8, t: 8, b: 8 },
      font: { size: 11, color: themeColour("muted"), family: getComputedStyle(document.body).fontFamily },
      paper_bgcolor: "transparent",
      plot_bgcolor: "transparent",
      ...(hasBox && { dragmode: "select", selectdirection: onlyY ? "v" : "d" }),
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
      xaxis: { ...axis(x), rangemode: xFromZero ? "tozero" : "normal" },
      yaxis: {
        ...axis(y),
        rangemode: fromZero ? "tozero" : "normal",
        ...(equalAxes && { scaleanchor: "x" }),
        ...(downwards && { autorange: "reversed" }),
      },
    };
    const data = traces.map((trace) => ({
      ...trace,
      name: plain(trace.name ?? ""),
      showlegend: Boolean(trace.name),
    }));
    plotly
      .react(element.current!, data as Data[], layout, { displayModeBar: false, responsive: true })
      .then((plot) => {
        if (!hasBox) return;
        plot.removeAllListeners("plotly_selected");
        plot.on("plotly_selected", (event) => takeBox(event?.range));
      })
      .catch(showBoundary);
  }, [
    plotly,
    showBoundary,
    traces,
    x,
    y,
    height,
    fromZero,
    xFromZero,
    equalAxes,
    downwards,
    hasBox,
    onlyY,
    theme,
  ]);

  useEffect(() => {
    const node = element.current;
    return () => void (node && plotly?.purge(node));
  }, [plotly]);

  if (isUnreachable)
    return (
      <p className="empty" style={{ height }}>
        The chart appears once the server answers.
      </p>
    );
  return <div ref={element} className="chart" role="img" aria-label={label} style={{ height }} />;
}

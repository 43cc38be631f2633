import type { Data, Layout } from "plotly.js-basic-dist-min";
import { useEffect, useRef } from "react";
import { themeColour, useTheme } from "./theme";

export type Trace = Partial<Data> & { name?: string };

const plotly = () => import("plotly.js-basic-dist-min").then((module) => module.default);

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
  equalAxes?: boolean;
}

export function Chart({ label, traces, x, y, height = 200, fromZero, equalAxes }: Props) {
  const element = useRef<HTMLDivElement>(null);
  const theme = useTheme();

  useEffect(() => {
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
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
      xaxis: axis(x),
      yaxis: {
        ...axis(y),
        rangemode: fromZero ? "tozero" : "normal",
        ...(equalAxes && { scaleanchor: "x" }),
      },
    };
    const data = traces.map((trace) => ({
      ...trace,
      name: plain(trace.name ?? ""),
      showlegend: Boolean(trace.name),
    }));
    void plotly().then(
      (Plotly) =>
        element.current &&
        Plotly.react(element.current, data as Data[], layout, { displayModeBar: false, responsive: true }),
    );
  }, [traces, x, y, height, fromZero, equalAxes, theme]);

  useEffect(() => {
    const node = element.current!;
    return () => void plotly().then((Plotly) => node.isConnected || Plotly.purge(node));
  }, []);

  return <div ref={element} className="chart" role="img" aria-label={label} style={{ height }} />;
}

/** Numbers and times for people. */

export function figure(value: number, digits = 3): string {
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e10)) return value.toExponential(digits - 1);
  const rounding = size >= 10 ** digits ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits };
  return value.toLocaleString("en", rounding);
}

export const count = (value: number, noun: string) =>
  `${value.toLocaleString("en")} ${noun}${value === 1 ? "" : "s"}`;

export const distance = (metres: number) =>
  metres >= 1000 ? `${figure(metres / 1000)} km` : `${figure(metres)} m`;

export function area(squareMetres: number): string {
  if (squareMetres >= 1e6) return `${figure(squareMetres / 1e6)} km²`;
  return squareMetres >= 1e4 ? `${figure(squareMetres / 1e4)} ha` : `${figure(squareMetres)} m²`;
}

export const energy = (joules: number) =>
  joules >= 1e6 ? `${figure(joules / 1e6)} MJ` : `${figure(joules / 1000)} kJ`;

export function duration(seconds: number): string {
  const minutes = Math.round(seconds / 60);
  if (seconds < 90) return `${Math.max(0, Math.floor(seconds))} s`;
  if (minutes < 90) return `${minutes} min`;
  return minutes < 2880
    ? `${Math.floor(minutes / 60)} h ${minutes % 60} min`
    : `${figure(minutes / 1440, 2)} days`;
}

export const percent = (share: number) => `${figure(100 * share, 2)}%`;
export const clock = (time: string | number) => new Date(time).toLocaleTimeString("en-GB");
export const day = (time: string) => new Date(time).toLocaleDateString("en-GB", { dateStyle: "medium" });
export const sentence = (name: string) => name[0].toUpperCase() + name.slice(1).replaceAll(/[-_]/g, " ");

// Okabe and Ito's colours, which people with colour blindness can tell apart, then a few more.
const COLOURS = ["#e69f00", "#56b4e9", "#e0569f", "#00b583", "#d55e00", "#0072b2", "#9467e0", "#b5bd00"];
export const colourOf = (number: number) => COLOURS[number % COLOURS.length];

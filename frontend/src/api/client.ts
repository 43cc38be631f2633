import createClient from "openapi-fetch";
import type { paths } from "./schema";
import type { Problem } from "./types";

export const SIGNED_OUT = "isopleth:signed-out";
const UNREACHABLE = "The server did not answer, so this may not have been done. Check the connection.";

export const api = createClient<paths>();

export class ApiError extends Error {
  constructor(
    readonly status: number,
    readonly problem: Partial<Problem>,
  ) {
    super(problem.detail ?? `The server answered ${status}.`);
  }
}

function refuse(status: number, body: unknown): never {
  if (status === 401) dispatchEvent(new Event(SIGNED_OUT));
  throw new ApiError(status, typeof body === "object" && body ? body : {});
}

/** The data of an answer, or an ApiError whose message is fit to show. */
export async function unwrap<T>(
  call: Promise<{ data?: T; error?: unknown; response: Response }>,
): Promise<T> {
  const { data, error, response } = await call.catch(() => refuse(0, { detail: UNREACHABLE }));
  return response.ok ? (data as T) : refuse(response.status, error);
}

/** For what is not JSON: files going either way. */
export async function transfer(path: string, init?: RequestInit): Promise<Response> {
  const response = await fetch(`/api/v1${path}`, init).catch(() => refuse(0, { detail: UNREACHABLE }));
  return response.ok ? response : refuse(response.status, await response.json().catch(() => null));
}

export async function upload<T = void>(
  method: "POST" | "PUT",
  path: string,
  file: File,
  query: Record<string, string | undefined> = {},
): Promise<T> {
  const given = Object.entries(query).filter((pair): pair is [string, string] => Boolean(pair[1]));
  const response = await transfer(`${path}?${new URLSearchParams(given)}`, { method, body: file });
  return (response.status === 204 ? undefined : await response.json()) as T;
}

export const inMission = (mission_id: string) => ({ params: { path: { mission_id } } });
export const ofRobot = (robot_id: string) => ({ params: { path: { robot_id } } });

/** Stands in for the server: it notes each change that the page asks for, and answers as a test has told it to. */

const answers = new Map<string, () => Response>();

class PageRequest extends Request {
  constructor(address: string, init?: RequestInit) {
    super(new URL(address, location.origin), init);
  }
}

export const server = {
  /** Every request but a GET, as its route and its JSON body. */
  changes: [] as [route: string, body?: unknown][],

  /** `route` is like "GET /tokens". A route without an answer takes any change, and finds nothing to read. */
  answer(route: string, body: unknown, status = 200) {
    answers.set(route, () => Response.json(body, { status }));
  },

  refuse(route: string, detail: string, status = 409) {
    server.answer(route, { detail }, status);
  },

  reset() {
    answers.clear();
    server.changes = [];
  },

  Request: PageRequest,

  async fetch(input: Request | string, init?: RequestInit) {
    const request = typeof input === "string" ? new PageRequest(input, { method: init?.method }) : input;
    const route = `${request.method} ${new URL(request.url).pathname.replace("/api/v1", "")}`;
    const text = await request.text();
    if (request.method !== "GET") server.changes.push(text ? [route, JSON.parse(text)] : [route]);
    return answers.get(route)?.() ?? Response.json({}, { status: request.method === "GET" ? 404 : 200 });
  },
};

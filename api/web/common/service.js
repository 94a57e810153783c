// Calls to the service.

import { askForKey, currentKey, offerKeyChange } from "./key.js";

/** A problem document of the service, or a fault that the page found itself. */
export class Problem extends Error {
  constructor({ detail, ...place }) {
    super(detail);
    Object.assign(this, place);
  }

  get isPassing() {
    return this.code === "unreachable" || [429, 502, 503, 504].includes(this.status);
  }
}

export const pause = (seconds) => new Promise((resolve) => setTimeout(resolve, 1000 * seconds));

/** A request whose `data` is a File goes as a form. */
function encode(request) {
  if (!(request.data instanceof File))
    return new Blob([JSON.stringify(request)], { type: "application/json" });
  const { data, ...fields } = request;
  const form = new FormData();
  form.append("request", JSON.stringify(fields));
  form.append("data", data, "data");
  return form;
}

export async function send(path, request, method = request ? "POST" : "GET") {
  const key = currentKey();
  const headers = key ? { Authorization: `Bearer ${key}` } : {};
  const response = await fetch(path, { method, headers, body: request && encode(request) }).catch(() => {
    throw new Problem({ code: "unreachable", detail: "The service does not answer. Is it still running?" });
  });
  if (response.ok) return response;
  const { status } = response;
  if (status === 401 && (key !== currentKey() || (await askForKey(key !== null))))
    return send(path, request, method);
  throw new Problem(
    await response.json().catch(() => ({ status, detail: `The service answered with ${status}.` })),
  );
}

export const call = async (path, request, method) => (await send(path, request, method)).json();

/** Wait until the service is ready, and for a key if it needs one. */
export async function connect() {
  const health = await call("/health").catch((error) => {
    if (!error.isPassing) throw error;
  });
  if (!health) return pause(1).then(connect);
  if (health.requires_key) {
    offerKeyChange();
    if (!currentKey()) await askForKey();
  }
  return health;
}

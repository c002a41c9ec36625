// The daemon's JSON routes. Paths are relative, so the page also works behind a proxy's prefix.

const PATIENCE_MS = 10_000;
// The whole history is megabytes, which take a while on a slow line.
const HISTORY_PATIENCE_MS = 120_000;
const KEPT_SAMPLES = 600;
const KEPT_EVALUATIONS = 4032;
const KEPT_WINDOWS = 500;

// Throws an Error, whose `status` is that of the HTTP response if there was one.
export async function get(route, params = {}, { token, patienceMs = PATIENCE_MS } = {}) {
  const response = await fetch(`${route}?${new URLSearchParams(params)}`, {
    headers: token ? { Authorization: `Bearer ${token}` } : {},
    signal: AbortSignal.timeout(patienceMs),
  });
  if (response.ok) return response.json();
  const isJson = response.headers.get("Content-Type")?.startsWith("application/json");
  const message = isJson ? (await response.json()).error : (await response.text()).trim();
  throw Object.assign(new Error(message), { status: response.status });
}

const round = (evaluation) => Number(evaluation?.round ?? 0);

// Whether rounds may be missing between those that are known and the newest few.
const hasGap = (known, newest) => round(newest[0]) > round(known.at(-1));

// `known` itself if nothing is new.
function extended(known, newest, most) {
  const added = newest.filter((evaluation) => round(evaluation) > round(known.at(-1)));
  return added.length > 0 ? [...known, ...added].slice(-most) : known;
}

// What the page knows of the daemon. A refresh fetches only what is new.
export class Daemon {
  startedMs = null;
  evalIntervalMs = 0;
  status = null;
  samples = [];
  evaluations = [];
  streamWindows = [];
  streamLately = null; // While learning is off.

  async refresh() {
    let overview = await get("api/overview", { after: this.samples.at(-1)?.number ?? 0 });
    if (overview.started_ms !== this.startedMs) {
      // It has restarted, or another replica answers.
      if (this.samples.length > 0) overview = await get("api/overview");
      this.samples = [];
      this.evaluations = [];
      this.streamWindows = [];
    }
    this.startedMs = overview.started_ms;
    this.evalIntervalMs = overview.eval_interval_ms;
    this.status = overview.status;
    this.samples = [...this.samples, ...overview.activity].slice(-KEPT_SAMPLES);
    await this.#refreshEvaluations();
  }

  async #refreshEvaluations() {
    let answer = await get("api/evaluations", { limit: 8 });
    if (
      hasGap(this.evaluations, answer.evaluations) ||
      hasGap(this.streamWindows, answer.stream_windows)
    ) {
      answer = await get("api/evaluations", {}, { patienceMs: HISTORY_PATIENCE_MS });
    }
    this.evaluations = extended(this.evaluations, answer.evaluations, KEPT_EVALUATIONS);
    this.streamWindows = extended(this.streamWindows, answer.stream_windows, KEPT_WINDOWS);
    this.streamLately = answer.stream_lately ?? null;
  }
}

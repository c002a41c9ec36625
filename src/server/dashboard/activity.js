// The row of tiles: graph size, ingest, lag, rejects, latency and, if it publishes, the age of lists.

import { Sparkline } from "./charts.js";
import { byId, html, themeValue, update } from "./dom.js";
import { counted, duration, rate, short, whole } from "./format.js";

const RATE_SAMPLES = 5;
const LEAST_SPAN_MS = 10_000;

const sum = (samples, field) => samples.reduce((total, sample) => total + sample[field], 0);

// Events come in batches, so a rate is taken over the few samples before `end`.
function recentRate(samples, field, end = samples.length) {
  const recent = samples.slice(Math.max(0, end - RATE_SAMPLES), end);
  return recent.length > 0 ? sum(recent, field) / sum(recent, "seconds") : 0;
}

// `point` gives a tile's line at one sample, or null, and `format` puts that into words. `text`
// gives its value, unit and detail.
const TILES = {
  size: {
    point: ({ samples }, i) => samples[i].edges,
    format: (edges) => counted(edges, "edge"),
    text: ({ status }) => [short(status.edges), "edges", counted(status.nodes, "node")],
  },
  ingest: {
    point: ({ samples }, i) => recentRate(samples, "events", i + 1),
    format: (events) => `${rate(events)}/s`,
    text: ({ status, samples }) => [
      rate(recentRate(samples, "events")),
      "events/s",
      `${short(status.added)} added, ${short(status.removed)} removed`,
    ],
  },
  lag: {
    point: ({ samples, status }, i) => ("kafka_lag" in status ? samples[i].kafka_lag : null),
    format: whole,
    text: ({ status }) =>
      "kafka_lag" in status
        ? [short(status.kafka_lag), "messages", "not yet applied"]
        : ["–", "", "Kafka is not the source"],
  },
  rejects: {
    tone: "warn",
    point: ({ samples }, i) => recentRate(samples, "rejected", i + 1),
    format: (events) => `${rate(events)}/s`,
    text: ({ status, samples }) => [
      short(status.rejected),
      "in all",
      `${rate(recentRate(samples, "rejected"))} a second now`,
    ],
  },
  latency: {
    point: ({ samples }, i) => samples[i].p99_seconds,
    format: (seconds) => `p99 ${duration(seconds)}`,
    text({ samples }) {
      const last = samples.at(-1);
      if (!last?.p99_seconds) return ["–", "", "no query in the last minute"];
      const queries = rate(recentRate(samples, "queries"));
      return [
        duration(last.p99_seconds),
        "p99",
        `median ${duration(last.p50_seconds)}, ${queries}/s`,
      ];
    },
  },
  lists: {
    point: ({ samples }, i) => samples[i].oldest_list_seconds,
    format: (seconds) => `${seconds} s`,
    text({ samples }) {
      const seconds = samples.at(-1)?.oldest_list_seconds ?? 0;
      return [seconds < 1 ? "< 1 s" : duration(seconds), "old", "of those published here"];
    },
  },
};

const sparklines = new Map(
  Object.entries(TILES).map(([id, { format }]) => [
    id,
    new Sparkline(byId(id).querySelector("canvas"), format),
  ]),
);

export function showActivity(daemon) {
  const { samples } = daemon;
  const to = samples.at(-1)?.time_ms ?? 0;
  const from = Math.min(samples[0]?.time_ms ?? 0, to - LEAST_SPAN_MS);
  byId("lists").hidden = (samples.at(-1)?.oldest_list_seconds ?? null) === null;
  for (const [id, tile] of Object.entries(TILES)) {
    const [value, unit, detail] = tile.text(daemon);
    update(byId(id).querySelector(".value"), value, html("small", {}, unit));
    update(byId(id).querySelector(".detail"), detail);
    const points = samples
      .map((sample, i) => ({ x: sample.time_ms, y: tile.point(daemon, i) }))
      .filter(({ y }) => y !== null);
    const idle = points.every(({ y }) => y === 0);
    sparklines.get(id).draw(points, themeValue(idle ? "faint" : (tile.tone ?? "accent")), from, to);
  }
}

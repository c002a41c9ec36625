// Polls the daemon, says what state it is in, and hands what is new to the parts of the page.

import { showActivity } from "./activity.js";
import { Daemon } from "./api.js";
import { byId, html, update } from "./dom.js";
import { counted, moment } from "./format.js";
import { driftingLinks, showHits } from "./hits.js";
import { prepareLookUp } from "./lookup.js";
import { driftingResults, showQuality } from "./quality.js";

const POLL_MS = 1000;

const daemon = new Daemon();
let lastContact = null;
let drawnEvaluations = null;

// A notice is [tone, title, ...text]. The first one names the state.
function showState(notices) {
  const [tone, title] = notices[0] ?? ["good", "Live"];
  byId("state").className = `pill ${tone}`;
  update(byId("state"), title);
  document.title = notices.length > 0 ? `${title} · linkcast` : "linkcast";
  update(
    byId("notices"),
    ...notices.map(([kind, heading, ...text]) =>
      html("p", { class: `notice ${kind}` }, html("strong", {}, heading), " ", ...text),
    ),
  );
}

// One notice for the model's alarm and those of the indices, or null if none is on.
function driftNotice() {
  const fall = ({ auc, drift_baseline: baseline }) =>
    auc === undefined ? "" : ` from ${baseline.toFixed(2)} to ${auc.toFixed(2)}`;
  const model = driftingLinks(daemon);
  const indices = driftingResults(daemon).map((result) => result.index + fall(result));
  if (!model && indices.length === 0) return null;
  return [
    "bad",
    "Drift alarm",
    "New links have become harder to predict.",
    model ? ` The model's AUC on them fell${fall(model)}.` : "",
    indices.length > 0 ? ` Temporal AUC fell: ${indices.join(", ")}.` : "",
  ];
}

function emptyNotice(status) {
  if ("kafka_lag" in status) return ["info", "Empty", "The topics have given no edge yet."];
  const command = html("code", {}, "linkcast send FILE --server HOST:PORT");
  return ["info", "Empty", "The graph has no edge yet. Send some with ", command];
}

function currentNotices() {
  const { status } = daemon;
  const notices = status.problems.map((problem) => ["warn", "Problem", problem]);
  const drift = driftNotice();
  if (drift) notices.unshift(drift);
  if (!status.ready && Number(status.kafka_lag) > 0) {
    const lag = counted(status.kafka_lag, "Kafka message");
    notices.push(["warn", "Catching up", `${lag} to go. Answers come from the graph so far.`]);
  } else if (!status.ready && notices.length === 0) {
    notices.push(["warn", "Starting", "The daemon is not ready yet."]);
  } else if (status.ready && Number(status.edges) === 0) {
    notices.push(emptyNotice(status));
  }
  return notices;
}

function failureNotice(error) {
  if (error.status === 503 && error.message.includes("loading its state")) {
    return ["warn", "Starting", "The daemon is loading its state."];
  }
  const age = lastContact ? ` The figures are those of ${moment(lastContact)}.` : "";
  return ["bad", "Disconnected", `The daemon does not answer; trying again.${age}`];
}

function draw() {
  const { status } = daemon;
  update(byId("about"), `${status.release} · ${status.edge_mode} edges`);
  showHits(daemon);
  showActivity(daemon);
  // A week of evaluations takes a while to draw, and changes only with a new round.
  if (drawnEvaluations !== daemon.evaluations || !byId("quality-empty").hidden) showQuality(daemon);
  drawnEvaluations = daemon.evaluations;
  prepareLookUp(daemon);
}

async function poll() {
  const failure = await daemon.refresh().catch((error) => error);
  document.body.classList.toggle("disconnected", Boolean(failure));
  showState(failure ? [failureNotice(failure)] : currentNotices());
  if (failure) return;
  lastContact = Date.now();
  draw();
}

async function keepPolling() {
  try {
    await poll();
  } finally {
    setTimeout(keepPolling, POLL_MS);
  }
}

matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
  drawnEvaluations = null;
  if (daemon.status) draw();
});

keepPolling();

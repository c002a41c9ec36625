// AUC and recall over time, for each index and protocol.

import { LineChart, TIME_AXIS } from "./charts.js";
import { byId, html, showEmpty, themeValue, update } from "./dom.js";
import { duration, moment } from "./format.js";

const PROTOCOLS = ["temporal", "random"];
const LEAST_SPAN_MS = 5000;

const charts = {
  auc: new LineChart(byId("auc"), TIME_AXIS),
  recall_at_k: new LineChart(byId("recall"), TIME_AXIS),
};
const hiddenSeries = new Set();
let rangeMs = Infinity;
let shown = null;

const timeOf = (evaluation) => Number(evaluation.time_ms);
const under = (protocol, evaluations) => evaluations.filter((each) => each.protocol === protocol);

// The indices whose alarm is on, each with its latest figures.
export function driftingResults({ evaluations, evalIntervalMs }) {
  if (evalIntervalMs === 0) return [];
  const windows = under("temporal", evaluations);
  const measured = windows.flatMap(({ results }) => results).filter((result) => "auc" in result);
  return (windows.at(-1)?.results ?? [])
    .filter(({ drift }) => drift)
    .map((result) => measured.findLast(({ index }) => index === result.index) ?? result);
}

// An alarm covers its windows, each of which starts where the one before was evaluated.
function alarmSpans(evaluations) {
  const spans = [];
  const windows = under("temporal", evaluations);
  windows.forEach((window, i) => {
    if (!window.results.some(({ drift }) => drift)) return;
    const from = timeOf(windows[i - 1] ?? window);
    if (spans.at(-1)?.to !== from) spans.push({ from });
    spans.at(-1).to = timeOf(window);
  });
  return spans;
}

function allSeries(evaluations) {
  const colours = themeValue("series").split(/\s+/);
  return evaluations.at(-1).results.flatMap(({ index }, i) =>
    PROTOCOLS.map((protocol) => ({
      index,
      protocol,
      label: `${index}, ${protocol}`,
      colour: colours[i % colours.length],
      dashed: protocol === "random",
      results: under(protocol, evaluations)
        .map((each) => ({
          x: timeOf(each),
          ...each.results.find((result) => result.index === index),
        }))
        .filter((result) => "auc" in result),
    })),
  );
}

function legendEntry({ index, protocol, label, colour, results }, k, drifting) {
  const last = results.at(-1);
  const swatch = html("span", { class: `swatch ${protocol}` });
  swatch.style.color = colour;
  const name = html("span", { class: "name" }, swatch, html("b", {}, index), protocol);
  if (protocol === "temporal" && drifting.some((result) => result.index === index)) {
    name.append(html("span", { class: "pill bad" }, "Drift"));
  }
  const figure = (value) => html("b", {}, value?.toFixed(3) ?? "–");
  const figures = last
    ? [
        "AUC ",
        figure(last.auc),
        ` ± ${last.auc_stderr.toFixed(3)} · recall@${k} `,
        figure(last.recall_at_k),
      ]
    : [protocol === "temporal" ? "Waiting for enough new edges" : "Waiting for enough edges"];
  return html(
    "button",
    {
      type: "button",
      value: label,
      "aria-pressed": !hiddenSeries.has(label),
      title: "Show or hide this line",
    },
    name,
    html("span", { class: "detail" }, ...figures),
  );
}

function showWhyEmpty({ evaluations, evalIntervalMs, status }) {
  const box = byId("quality-empty");
  if (evalIntervalMs === 0) {
    showEmpty(
      box,
      "Evaluation is off",
      "Start the daemon with ",
      html("code", {}, "--eval-interval 5m"),
      " to measure AUC and watch for drift.",
    );
  } else if (Number(status.edges) === 0) {
    showEmpty(
      box,
      "Nothing to evaluate yet",
      "AUC and recall appear here once the graph has edges.",
    );
  } else {
    // A graph in a store has no random split.
    const last = under("random", evaluations).at(-1) ?? under("temporal", evaluations).at(-1);
    const shortfall = last?.shortfall;
    const timing = `An evaluation runs every ${duration(evalIntervalMs / 1000)}.`;
    showEmpty(
      box,
      "Warming up",
      shortfall ? `${timing} The last had ${shortfall}.` : `${timing} The first is still to come.`,
    );
  }
}

export function showQuality(daemon) {
  shown = daemon;
  const { evaluations, evalIntervalMs } = daemon;
  const measured = evaluations.filter(({ shortfall }) => !shortfall);
  byId("quality-figures").hidden = byId("ranges").hidden = measured.length === 0;
  byId("quality-empty").hidden = measured.length > 0;
  if (measured.length === 0) {
    update(byId("quality-note"));
    showWhyEmpty(daemon);
    return;
  }

  const { k } = measured.at(-1);
  const to = timeOf(evaluations.at(-1));
  const from = Math.min(Math.max(timeOf(measured[0]), to - rangeMs), to - LEAST_SPAN_MS);
  const timing =
    evalIntervalMs > 0 ? `Every ${duration(evalIntervalMs / 1000)}` : "Evaluation is off";
  update(byId("quality-note"), `${timing}, last measured at ${moment(timeOf(measured.at(-1)))}`);
  update(byId("recall-title"), `Recall@${k}`);

  const series = allSeries(evaluations);
  const drifting = driftingResults(daemon);
  const focused = [...byId("series").children].indexOf(document.activeElement);
  update(byId("series"), ...series.map((each) => legendEntry(each, k, drifting)));
  byId("series").children[focused]?.focus({ preventScroll: true });
  const alarms = alarmSpans(evaluations);
  for (const [figure, chart] of Object.entries(charts)) {
    const lines = series
      .filter(({ label }) => !hiddenSeries.has(label))
      .map((each) => ({
        ...each,
        points: each.results
          .filter((result) => result.x >= from && figure in result)
          .map(({ x, drift, ...result }) => ({
            x,
            drift,
            y: result[figure],
            error: result[`${figure}_stderr`],
          })),
      }));
    chart.draw(lines, alarms, from, to);
  }
}

byId("series").addEventListener("click", ({ target }) => {
  const label = target.closest("button")?.value;
  if (!label) return;
  if (!hiddenSeries.delete(label)) hiddenSeries.add(label);
  showQuality(shown);
});

byId("ranges").addEventListener("click", ({ target }) => {
  if (!target.value) return;
  rangeMs = Number(target.value);
  for (const button of byId("ranges").children)
    button.setAttribute("aria-pressed", button === target);
  showQuality(shown);
});

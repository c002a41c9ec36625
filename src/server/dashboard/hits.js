// The live hit rate: that of the ranker in service, beside the others, and window by window.

import { LineChart, WINDOW_AXIS } from "./charts.js";
import { byId, html, showEmpty, themeValue, update } from "./dom.js";
import { counted, percent } from "./format.js";

// With fewer links than this, a hit rate is mostly noise.
const LEAST_TRIALS = 30;
const LEAST_WINDOW_TRIALS = 10;
const FIGURES = {
  hit_at_k: "all links",
  stranger_hit_at_k: "strangers",
  back_hit_at_k: "follow-backs",
};

const chart = new LineChart(byId("hit-chart"), WINDOW_AXIS, percent);
let charted = "hit_at_k";
let shown = null;

const numberOf = (window) => Number(window.round);
// The model's result comes first, and carries the alarm.
const verdictOf = (window) => window.results[0];

// The model's latest figures if its alarm is on.
export function driftingLinks({ streamWindows }) {
  const last = streamWindows.at(-1);
  return last && verdictOf(last).drift ? verdictOf(last) : null;
}

function alarmSpans(windows) {
  const spans = [];
  for (const number of windows.filter((window) => verdictOf(window).drift).map(numberOf)) {
    if (spans.at(-1)?.to !== number - 1) spans.push({ from: number - 1 });
    spans.at(-1).to = number;
  }
  return spans;
}

function headline(result) {
  return Object.entries(FIGURES)
    .filter(([figure]) => figure in result)
    .map(([figure, links]) =>
      html(
        "div",
        {},
        html("p", { class: "value" }, percent(result[figure], 1)),
        html("p", { class: "detail" }, `${links}, ± ${percent(result[`${figure}_stderr`], 1)}`),
      ),
    );
}

function rankerRow({ result, colour, serving }, best) {
  const bar = html("span", { class: "bar" });
  bar.style.width = `${(100 * (result[charted] ?? 0)) / (best || 1)}%`;
  bar.style.background = colour;
  const cell = (figure) => html("td", {}, figure in result ? percent(result[figure], 1) : "–");
  const badge = serving ? [html("span", { class: "pill info" }, "serving")] : [];
  return html(
    "tr",
    { class: serving ? "serving" : "" },
    html("th", { scope: "row" }, html("span", {}, result.index), ...badge),
    html("td", {}, bar),
    cell("hit_at_k"),
    cell("stranger_hit_at_k"),
  );
}

function line({ result: { index }, colour, serving }, windows) {
  const points = windows
    .filter((window) => Number(window.held_out) >= LEAST_WINDOW_TRIALS)
    .flatMap((window) => {
      const result = window.results.find((each) => each.index === index);
      if (result?.[charted] === undefined) return [];
      return { x: numberOf(window), y: result[charted], error: result[`${charted}_stderr`] };
    });
  return { label: index, colour, points, minor: !serving };
}

function showWhyEmpty({ status, streamLately }) {
  const box = byId("hits-empty");
  const tested = Number(streamLately?.held_out ?? 0);
  if (status.learning === "off") {
    const flag = html("code", {}, "--learning off");
    showEmpty(box, "Learning is off", "Start the daemon without ", flag, " to measure hit rates.");
  } else if (Number(status.learning_backlog) > 0) {
    showEmpty(box, "Learning", `${counted(status.learning_backlog, "change")} to go.`);
  } else if (tested > 0) {
    const progress = `${counted(tested, "link")} tested so far`;
    showEmpty(box, "Too few new links", `${progress}. The hit rate appears at ${LEAST_TRIALS}.`);
  } else {
    showEmpty(
      box,
      "Waiting for new links",
      "Links are tested as they arrive. History, a sorted dump and a file without times do not count.",
    );
  }
}

export function showHits(daemon) {
  shown = daemon;
  const { status, streamLately: lately, streamWindows: windows } = daemon;
  const measured = Number(lately?.held_out ?? 0) >= LEAST_TRIALS;
  byId("hits-figures").hidden = byId("hit-links").hidden = !measured;
  byId("hits-empty").hidden = measured;
  const frozen = status.learning === "frozen" ? ["the model is frozen"] : [];
  const tested = measured ? [`${counted(lately.held_out, "link")} tested`] : [];
  update(byId("hits-note"), [`Serving ${status.ranker}`, ...frozen, ...tested].join(" · "));
  if (!measured) {
    showWhyEmpty(daemon);
    return;
  }

  const colours = themeValue("series").split(/\s+/);
  const rankers = lately.results.map((result, i) => ({
    result,
    colour: colours[i % colours.length],
    serving: result.index === status.ranker,
  }));
  const rate = ({ result }) => result[charted] ?? 0;
  rankers.sort((a, b) => rate(b) - rate(a));
  update(byId("hit-rate"), ...headline(rankers.find(({ serving }) => serving)?.result ?? {}));
  update(byId("rankers"), ...rankers.map((each) => rankerRow(each, rate(rankers[0]))));
  update(byId("hits-k"), `top ${lately.k}`);

  const lines = rankers.map((each) => line(each, windows));
  const numbers = lines.flatMap(({ points }) => points.map(({ x }) => x));
  const hint = numbers.length > 0 ? FIGURES[charted] : "the first closes after some 400 links";
  update(byId("hit-chart-note"), hint);
  const from = numbers.length > 0 ? Math.min(...numbers) : 1;
  const to = Math.max(from + 1, ...windows.map(numberOf));
  chart.draw(lines, alarmSpans(windows), from, to);
}

byId("hit-links").addEventListener("click", ({ target }) => {
  if (!target.value) return;
  charted = target.value;
  for (const button of byId("hit-links").children)
    button.setAttribute("aria-pressed", button === target);
  showHits(shown);
});

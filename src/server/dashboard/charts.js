// The two kinds of chart, on Chart.js: a tile's sparkline, and lines with error bands.

import { themeValue } from "./dom.js";
import { clock, day, moment } from "./format.js";

const SECOND = 1000;
const HOUR = 3600 * SECOND;
const TICK_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800]
  .map((seconds) => seconds * SECOND)
  .concat([1, 2, 3, 6, 12, 24, 48, 168, 720].map((hours) => hours * HOUR));
const TICK_WIDTH = 90;
const MOST_MARKED_POINTS = 60;

Object.assign(Chart.defaults, { animation: false, maintainAspectRatio: false, parsing: false });
Object.assign(Chart.defaults.font, {
  family: getComputedStyle(document.body).fontFamily,
  size: 11,
});
Object.assign(Chart.defaults.elements.line, { borderJoinStyle: "round", borderCapStyle: "round" });
Object.assign(Chart.defaults.elements.point, { radius: 0, hoverRadius: 3 });
Chart.defaults.plugins.legend.display = false;

// The nearest point in time of every line. Lines may have different times, and bands are no lines.
Chart.Interaction.modes.moment = (chart, event) => {
  const { x } = Chart.helpers.getRelativePosition(event, chart);
  const points = chart.data.datasets.flatMap(({ label }, datasetIndex) =>
    label
      ? chart
          .getDatasetMeta(datasetIndex)
          .data.map((element, index) => ({ element, datasetIndex, index }))
      : [],
  );
  const distance = (point) => Math.abs(point.element.x - x);
  const least = points.reduce((best, point) => Math.min(best, distance(point)), Infinity);
  return points.filter((point) => distance(point) === least);
};

// `colour` is #rrggbb.
const faded = (colour, opacity) =>
  colour +
  Math.round(opacity * 255)
    .toString(16)
    .padStart(2, "0");

// Ticks on round times of the local day.
function placeTimeTicks(scale) {
  const least = (scale.max - scale.min) / Math.max(2, scale.chart.width / TICK_WIDTH);
  const step = TICK_STEPS.find((size) => size >= least) ?? TICK_STEPS.at(-1);
  const zone = new Date(scale.min).getTimezoneOffset() * 60 * SECOND;
  scale.ticks = [];
  for (let ms = Math.ceil((scale.min - zone) / step) * step + zone; ms <= scale.max; ms += step) {
    const midnight = step >= 24 * HOUR || (ms - zone) % (24 * HOUR) === 0;
    scale.ticks.push({ value: ms, text: midnight ? day(ms) : clock(ms, step < 60 * SECOND) });
  }
}

function placeWholeTicks(scale) {
  scale.ticks = scale.ticks
    .filter(({ value }) => Number.isInteger(value))
    .map(({ value }) => ({ value, text: value }));
}

// What a LineChart's x values are: how to place its ticks, and what a tooltip calls one.
export const TIME_AXIS = { placeTicks: placeTimeTicks, name: moment };
export const WINDOW_AXIS = { placeTicks: placeWholeTicks, name: (number) => `Window ${number}` };

const alarmShading = {
  id: "alarms",
  beforeDatasetsDraw({ ctx, chartArea: area, scales, alarms = [] }) {
    const colour = themeValue("bad");
    ctx.save();
    ctx.font = `600 11px ${Chart.defaults.font.family}`;
    for (const { from, to } of alarms) {
      const left = Math.max(area.left, scales.x.getPixelForValue(from));
      const width = Math.min(area.right, scales.x.getPixelForValue(to)) - left;
      if (width < 0) continue;
      ctx.fillStyle = faded(colour, 0.09);
      ctx.fillRect(left, area.top, width, area.height);
      ctx.fillStyle = colour;
      ctx.fillRect(left, area.top - 2, Math.max(width, 2), 2);
      if (width > 64) ctx.fillText("Drift alarm", left, area.top - 7);
    }
    ctx.restore();
  },
};

export class Sparkline {
  constructor(canvas, format) {
    const label = ({ raw }) => `${clock(raw.x)}  ${format(raw.y)}`;
    this.chart = new Chart(canvas, {
      type: "line",
      options: {
        interaction: { mode: "moment" },
        layout: { autoPadding: false, padding: 2 },
        scales: { x: { type: "linear", display: false }, y: { display: false, min: 0 } },
        plugins: { tooltip: { displayColors: false, callbacks: { title: () => "", label } } },
      },
    });
  }

  draw(points, colour, from, to) {
    Object.assign(this.chart.options.scales.x, { min: from, max: to });
    this.chart.options.scales.y.max = Math.max(0, ...points.map(({ y }) => y)) || 1;
    this.chart.data.datasets = [
      {
        label: "value",
        data: points,
        borderColor: colour,
        borderWidth: 1.5,
        backgroundColor: faded(colour, 0.12),
        fill: "origin",
        clip: 2,
      },
    ];
    this.chart.update();
  }
}

function bandAndLine({ label, colour, dashed, minor, points }) {
  const edge = (sign) =>
    points.map(({ x, y, error }) => ({ x, y: Math.min(1, Math.max(0, y + sign * 2 * error)) }));
  const marked = points.length <= MOST_MARKED_POINTS;
  const alarm = themeValue("bad");
  const band = [
    { data: edge(-1), borderWidth: 0, order: 1 },
    { data: edge(1), borderWidth: 0, order: 1, fill: "-1", backgroundColor: faded(colour, 0.16) },
  ];
  return [
    ...(minor ? [] : band),
    {
      label,
      data: points,
      clip: 6,
      borderColor: colour,
      backgroundColor: colour,
      borderWidth: dashed || minor ? 1.5 : 2,
      borderDash: dashed ? [2, 4] : [],
      pointRadius: marked ? points.map(({ drift }) => (drift || points.length === 1 ? 3 : 0)) : 0,
      pointBorderWidth: 0,
      pointBackgroundColor: marked ? points.map(({ drift }) => (drift ? alarm : colour)) : colour,
    },
  ];
}

export class LineChart {
  // `format(y, decimals)` puts a value into words. Without it, values are plain numbers.
  constructor(canvas, axis, format) {
    const exact = (value) => (format ? format(value, 1) : value.toFixed(3));
    const callbacks = {
      title: (items) => (items.length > 0 ? axis.name(items[0].raw.x) : ""),
      label: ({ dataset, raw }) =>
        ` ${dataset.label}: ${exact(raw.y)} ± ${exact(raw.error)}${raw.drift ? ", drift" : ""}`,
    };
    this.chart = new Chart(canvas, {
      type: "line",
      plugins: [alarmShading],
      options: {
        interaction: { mode: "moment" },
        layout: { padding: { top: 18, right: 4 } },
        plugins: { tooltip: { callbacks } },
        scales: {
          x: {
            type: "linear",
            afterBuildTicks: axis.placeTicks,
            grid: { display: false, drawBorder: false },
            ticks: { maxRotation: 0, callback: (_, i, ticks) => ticks[i].text },
          },
          y: {
            grid: { drawBorder: false, drawTicks: false },
            ticks: { maxTicksLimit: 7, padding: 8, ...(format && { callback: (y) => format(y) }) },
          },
        },
      },
    });
  }

  // A line is {label, colour, dashed, minor, points: [{x, y, error, drift}]}, and a minor one has no
  // band. An alarm is {from, to}.
  draw(lines, alarms, from, to) {
    const { x, y } = this.chart.options.scales;
    Object.assign(x, { min: from, max: to });
    x.ticks.color = y.ticks.color = themeValue("muted");
    y.grid.color = themeValue("line");
    this.chart.alarms = alarms;
    this.chart.data.datasets = lines.flatMap(bandAndLine);
    this.chart.update();
  }
}

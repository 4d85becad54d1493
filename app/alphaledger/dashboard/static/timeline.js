// The timeline of overlapping tests: a bar each, with a sign at its end for its outcome.
import { axis, colour, draw, shortened } from "./plotting.js";

const MINUTE = 60e3, HOUR = 60 * MINUTE, DAY = 24 * HOUR;
const STEPS = [MINUTE, 5 * MINUTE, 15 * MINUTE, HOUR, 3 * HOUR, 12 * HOUR, DAY, 2 * DAY, 7 * DAY, 14 * DAY, 28 * DAY, 91 * DAY];
const OUTCOMES = {
  win: { label: "Win", tint: "good", pointStyle: "triangle", pointRadius: 7 },
  loss: { label: "Loss", tint: "bad", pointStyle: "triangle", rotation: 180, pointRadius: 7 },
  discovery: { label: "Discovery", tint: "found", pointStyle: "rectRot", pointRadius: 6 },
  higher: { label: "Higher", tint: "found", pointStyle: "triangle", pointRadius: 7 },
  lower: { label: "Lower", tint: "found", pointStyle: "triangle", rotation: 180, pointRadius: 7 },
  harm: { label: "Harm", tint: "bad", pointStyle: "triangle", rotation: 180, pointRadius: 7 },
  alarm: { label: "Alarm", tint: "warn", pointStyle: "rectRot", pointRadius: 6 },
  inconclusive: { label: "Inconclusive", tint: "faint", pointStyle: "circle", hollow: true },
  provisional: { label: "Inconclusive so far", tint: "faint", pointStyle: "rectRot", hollow: true },
  undecided: { label: "Undecided", tint: "accent", pointStyle: "rect" },
  running: { label: "Running", tint: "accent", pointStyle: "triangle", rotation: 90 },
  overdue: { label: "Overdue", tint: "warn", pointStyle: "star", pointRadius: 7 },
  withdrawn: { label: "Withdrawn", tint: "soft", pointStyle: "cross", pointRadius: 6 },
  abandoned: { label: "Abandoned", tint: "soft", pointStyle: "crossRot", pointRadius: 6 },
  abstained: { label: "Abstained", tint: "soft", pointStyle: "rect", hollow: true },
};

const date = (time, parts) => new Date(time).toLocaleString("en-GB", { timeZone: "UTC", ...parts });
const moment = (time) => date(time, { dateStyle: "medium", timeStyle: "short" });

function timeAxis(min, max, width) {
  const wanted = (max - min) / Math.max(2, width / 150);
  const stepSize = STEPS.find((step) => step >= wanted) ?? 365 * DAY * Math.ceil(wanted / (365 * DAY));
  const day = { day: "numeric", month: "short" };
  const parts = stepSize < DAY ? { ...day, hour: "2-digit", minute: "2-digit" } : { ...day, year: "numeric" };
  return axis("Time (UTC)", {
    min,
    max,
    afterBuildTicks: (scale) => {
      scale.ticks = [];
      for (let value = Math.ceil(min / stepSize) * stepSize; value <= max; value += stepSize) scale.ticks.push({ value });
    },
    ticks: { maxRotation: 0, callback: (time) => date(time, parts) },
  });
}

export function drawTimeline({ timed, bars }, path) {
  const box = document.getElementById("chart-timeline").parentElement;
  box.style.height = `${110 + 19 * bars.length}px`;
  const width = box.clientWidth;
  const min = Math.min(...bars.map((bar) => bar.span[0]));
  const max = Math.max(...bars.map((bar) => bar.span[1]));
  const datasets = Object.entries(OUTCOMES).map(([outcome, { tint, hollow, pointRadius = 4.5, ...style }]) => ({
    ...style,
    type: "line",
    clip: false,
    // Each bar is a line of two points, and a gap parts it from the next.
    data: bars.flatMap((test, y) => test.outcome !== outcome ? [] : [
      { x: test.span[0], y, test }, { x: test.span[1], y, test }, { x: test.span[1], y: null },
    ]),
    pointRadius: ({ dataIndex }) => (dataIndex % 3 === 1 ? pointRadius : 0),
    pointHoverRadius: pointRadius + 1,
    pointBorderWidth: 1.5,
    pointBorderColor: colour(tint),
    pointBackgroundColor: colour(hollow ? "card" : tint),
    borderColor: `${colour(tint)}80`,
    borderWidth: 5,
  }));
  const name = ({ number, name }) => `#${number} ${name}`;
  draw("timeline", {
    path,
    legend: true,
    along: "y",
    datasets,
    x: timed ? timeAxis(min, max, width) : axis("Tests started", { min, max, ticks: { precision: 0, maxRotation: 0, includeBounds: false } }),
    y: axis("", {
      min: -0.7,
      max: bars.length - 0.3,
      reverse: true,
      grid: { display: false },
      afterBuildTicks: (scale) => (scale.ticks = bars.map((_, value) => ({ value }))),
      ticks: { autoSkip: false, callback: (at) => (width < 500 ? `#${bars[at].number}` : shortened(name(bars[at]), Math.min(60, width / 18))) },
    }),
    title: name,
    describe: ({ outcome, span: [start, end], number }) => [
      OUTCOMES[outcome].label,
      timed ? `${moment(start)} to ${moment(end)}` : `Later tests started while it ran: ${end - number - 1}`,
    ],
  });
}

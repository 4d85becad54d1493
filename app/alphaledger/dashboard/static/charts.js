// A stream's charts. Users' text is drawn on a canvas or set as textContent, never parsed.
import { drawTimeline } from "./timeline.js";
import { axis, colour, draw, figure, power } from "./plotting.js";

const dataElement = () => document.getElementById("chart-data");

function drawAll() {
  const data = JSON.parse(dataElement().textContent);
  const tests = data.points.map(([number, issued, wealth, fdp, p, e, rejected, threshold, direction, weight]) => ({
    number, wealth, fdp, weight,
    level: Math.min(threshold ?? issued, 1),
    verdict: rejected === null ? null : rejected ? ["Loss", "Discovery", "Win"][data.neutral ? 1 : direction + 1] : "Inconclusive",
    value: p ?? e,
    asP: e === null ? p : 1 / Math.max(e, 1),
  }));
  const now = { ...data.now, now: true };
  const order = (last = tests.at(-1)) => axis("Test, in start order", {
    min: tests[0].number - (tests.length < 30 ? 1 : 0),
    max: last.number + (tests.length < 30 && !last.now ? 1 : 0),
    grid: { display: false },
    ticks: { precision: 0, maxTicksLimit: 9, maxRotation: 0, autoSkipPadding: 24, includeBounds: false },
  });
  const title = ({ number, now }) => (now ? "Now" : `#${number} ${data.names[number] ?? ""}`);
  const line = (label, points, y, more) => ({
    label,
    type: "line",
    data: points.map((test) => ({ x: test.number, y: y(test), test })),
    borderColor: colour("accent"),
    backgroundColor: colour("accent"),
    borderWidth: tests.length > 400 ? 1.2 : 1.8,
    pointRadius: tests.length < 30 ? 2 : 0,
    pointStyle: tests.length < 30 ? "circle" : "line",
    ...more,
  });
  // These lines end on a dot for the present, which is the figure above the chart.
  const toNow = (label, y, more) => line(label, [...tests, now], y, {
    clip: false,
    pointStyle: "circle",
    pointRadius: ({ raw }) => (raw?.test.now ? 4.5 : tests.length < 30 ? 2 : 0),
    pointBackgroundColor: colour("accent"),
    ...more,
  });
  const shared = { path: dataElement().dataset.href, title };

  // One p-value of 1e-300 would flatten the rest, so those far below every level rest on the floor.
  const lowest = (values) => Math.min(1, ...values.filter((value) => value > 0));
  const levels = [...tests, now].map((test) => test.level);
  const lowestLevel = levels.some(Boolean) ? lowest(levels) : data.alpha / 100;
  const lowestShown = Math.max(Math.min(lowest(tests.map((test) => test.asP)), lowestLevel), lowestLevel / 10);
  const floor = Math.max(10 ** Math.floor(Math.log10(lowestShown) - 0.01), 1e-300);
  const small = tests.length > 400;
  const dots = (label, chosen, style) => ({
    label,
    type: "scatter",
    clip: false,
    data: tests.filter(chosen).map((test) => ({ x: test.number, y: Math.max(test.asP, floor), test })),
    ...style,
  });
  const decades = -Math.round(Math.log10(floor));
  const step = Math.ceil(decades / 9);
  const floored = tests.some((test) => test.asP !== null && test.asP < floor);
  const found = (verdict, tint, style) => dots(verdict, (test) => test.verdict === verdict, {
    pointStyle: "triangle", pointRadius: small ? 4.5 : 6.5, pointHoverRadius: 8,
    backgroundColor: colour(tint), borderColor: colour("card"), borderWidth: small ? 0.5 : 1, ...style,
  });
  // One line through tests of different weights would zigzag, though the stream is steady.
  const weights = [...new Set(tests.map((test) => test.weight))];
  const usual = weights.includes(1) ? 1 : tests.at(-1).weight;
  draw("levels", {
    ...shared,
    legend: true,
    datasets: [
      found("Win", "good"),
      found("Loss", "bad", { rotation: 180 }),
      found("Discovery", "found", { pointStyle: "rectRot", pointRadius: small ? 3.5 : 5.5 }),
      dots("Inconclusive", (test) => test.verdict === "Inconclusive", {
        pointRadius: small ? 1.8 : 3, backgroundColor: "transparent", borderColor: colour("faint"), order: 2,
      }),
      dots("Undecided", (test) => test.verdict === null && test.asP !== null, {
        pointStyle: "rect", pointRadius: small ? 2.5 : 4, backgroundColor: colour("accent"), order: 2,
      }),
      line(weights.length > 1 ? `Level at weight ${usual}` : "Level", tests.filter((test) => test.weight === usual), (test) => test.level || null, { order: 1 }),
      line("Level at other weights", tests.filter((test) => test.weight !== usual), (test) => test.level || null, {
        order: 1, showLine: false, pointStyle: "line", pointRadius: 2.5, borderWidth: 1, borderColor: `${colour("accent")}99`,
      }),
      line("Next level", now.level ? [now] : [], (test) => test.level, { clip: false, pointStyle: "circle", pointRadius: 4.5 }),
    ],
    x: order(now.level ? now : undefined),
    y: axis(`${data.evidence === "p" ? "p-value" : "1 / e-value"} and level (log scale)`, {
      type: "logarithmic",
      min: floor,
      max: 1,
      afterBuildTicks: (scale) => {
        scale.ticks = [];
        for (let at = decades; at >= 0; at -= step) scale.ticks.push({ value: Number(`1e-${at}`) });
      },
      ticks: { autoSkip: false, callback: (value, at) => (floored && !at ? "≤ " : "") + power(value) },
    }),
    describe: (test) => test.now ? [`Next level ${figure(test.level)}`] : [
      ...(test.value === null ? [] : [`${data.evidence}-value ${figure(test.value)}`]),
      ...(data.batched && test.verdict === null ? [] : [`Level ${figure(test.level)}${test.weight === 1 ? "" : `, at weight ${test.weight}`}`]),
      test.verdict ?? (test.value === null ? "No result" : "Undecided"),
    ],
  });

  draw("wealth", {
    ...shared,
    along: "x",
    datasets: [toNow("Wealth", (test) => test.wealth, { fill: true, backgroundColor: colour("accent-wash") })],
    x: order(now),
    y: axis("Wealth", { beginAtZero: true, ticks: { maxTicksLimit: 6, callback: figure } }),
    describe: (test) => [`Wealth ${figure(test.wealth)}`],
  });

  const percent = (share) => `${figure(Math.abs(share) < 1e-12 ? 0 : 100 * share)}%`; // Below that is rounding.
  const { min, max } = order(now);
  draw("fdp", {
    ...shared,
    along: "x",
    legend: true,
    datasets: [
      toNow("FDP estimate", (test) => test.fdp),
      line(`α = ${percent(data.alpha)}`, [], () => null, {
        data: [min, max].map((x) => ({ x, y: data.alpha })),
        borderColor: colour("warn"), borderDash: [5, 4], borderWidth: 1.5, pointRadius: 0, pointHoverRadius: 0, pointStyle: "line",
      }),
    ],
    x: order(now),
    y: axis("FDP estimate", { beginAtZero: true, suggestedMax: 1.1 * data.alpha, ticks: { maxTicksLimit: 7, callback: percent } }),
    describe: (test) => [`FDP estimate ${percent(test.fdp)}`],
  });

  drawTimeline(data.timeline, dataElement().dataset.href);
}

if (dataElement()) {
  let drawn = dataElement().textContent;
  drawAll();
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawAll);
  document.addEventListener("refreshed", () => {
    if (drawn !== dataElement().textContent) drawAll();
    drawn = dataElement().textContent;
  });
}

// A stream's charts. Users' text is drawn on a canvas or set as textContent, never parsed.
import { drawTimeline } from "./timeline.js";
import { axis, colour, draw, figure, power } from "./plotting.js";

const dataElement = () => document.getElementById("chart-data");

function drawAll() {
  const data = JSON.parse(dataElement().textContent);
  const tests = data.points.map(([number, level, wealth, fdp, p, e, rejected]) => (
    { number, level, wealth, fdp, rejected, value: p ?? e, asP: e === null ? p : 1 / Math.max(e, 1) }
  ));
  const order = () => axis("Test, in start order", {
    min: tests[0].number - (tests.length < 30 ? 1 : 0),
    max: tests.at(-1).number + (tests.length < 30 ? 1 : 0),
    grid: { display: false },
    ticks: { precision: 0, maxTicksLimit: 9, maxRotation: 0, autoSkipPadding: 24, includeBounds: false },
  });
  const title = ({ number }) => `#${number} ${data.names[number] ?? ""}`;
  const line = (label, y, more) => ({
    label,
    type: "line",
    data: tests.map((test) => ({ x: test.number, y: y(test), test })),
    borderColor: colour("accent"),
    backgroundColor: colour("accent"),
    borderWidth: tests.length > 400 ? 1.2 : 1.8,
    pointRadius: tests.length < 30 ? 2 : 0,
    pointStyle: tests.length < 30 ? "circle" : "line",
    ...more,
  });
  const shared = { path: data.testPath, title };

  // One p-value of 1e-300 would flatten the rest, so those far below every level rest on the floor.
  const lowest = (values) => Math.min(1, ...values.filter((value) => value > 0));
  const lowestLevel = lowest(tests.map((test) => test.level));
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
  draw("levels", {
    ...shared,
    legend: true,
    datasets: [
      dots("Discovery", (test) => test.rejected, {
        pointStyle: "rectRot", pointRadius: small ? 3.5 : 5.5, pointHoverRadius: 7,
        backgroundColor: colour("good"), borderColor: colour("card"), borderWidth: small ? 0.5 : 1,
      }),
      dots("No discovery", (test) => test.rejected === false, {
        pointRadius: small ? 1.8 : 3, backgroundColor: "transparent", borderColor: colour("faint"), order: 2,
      }),
      line("Level", (test) => test.level || null, { order: 1 }),
    ],
    x: order(),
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
    describe: (test) => [
      ...(test.value === null ? [] : [`${data.evidence}-value ${figure(test.value)}`]),
      `Level ${figure(test.level)}`,
      test.rejected === null ? "No result" : test.rejected ? "Discovery" : "No discovery",
    ],
  });

  draw("wealth", {
    ...shared,
    along: "x",
    datasets: [line("Wealth", (test) => test.wealth, { fill: true, backgroundColor: colour("accent-wash") })],
    x: order(),
    y: axis("Wealth", { beginAtZero: true, ticks: { maxTicksLimit: 6, callback: figure } }),
    describe: (test) => [`Wealth ${figure(test.wealth)}`],
  });

  const percent = (share) => `${figure(100 * share)}%`;
  const { min, max } = order();
  draw("fdp", {
    ...shared,
    along: "x",
    legend: true,
    datasets: [
      line("FDP estimate", (test) => test.fdp),
      line(`α = ${percent(data.alpha)}`, () => null, {
        data: [min, max].map((x) => ({ x, y: data.alpha })),
        borderColor: colour("warn"), borderDash: [5, 4], borderWidth: 1.5, pointRadius: 0, pointHoverRadius: 0, pointStyle: "line",
      }),
    ],
    x: order(),
    y: axis("FDP estimate", { beginAtZero: true, suggestedMax: 1.1 * data.alpha, ticks: { maxTicksLimit: 7, callback: percent } }),
    describe: (test) => [`FDP estimate ${percent(test.fdp)}`],
  });

  drawTimeline(data.timeline, data.testPath);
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

// What the charts share: colours, numbers, tooltips and use by keyboard. Chart is a global.
const cursors = new Map(); // The number of the test that the keyboard is on, by chart.

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

const raised = (exponent) => [...String(exponent)].map((sign) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[sign] ?? "⁻").join("");

export function figure(value) {
  if (value === 0 || (Math.abs(value) >= 1e-4 && Math.abs(value) < 1e9)) {
    return value.toLocaleString("en", { maximumSignificantDigits: 3 });
  }
  const [mantissa, exponent] = value.toExponential(2).split("e");
  return `${Number(mantissa)}×10${raised(Number(exponent))}`;
}

export const power = (value) => figure(value).replace("1×", "");

export function axis(title, { ticks, grid, ...rest } = {}) {
  return {
    type: "linear",
    title: { display: Boolean(title), text: title, color: colour("soft") },
    border: { display: false },
    grid: { color: colour("rule"), drawTicks: false, ...grid },
    ticks: { color: colour("soft"), padding: 8, ...ticks },
    ...rest,
  };
}

// Each point carries its `test`. `title` and `describe` turn that into the tooltip's text.
export function draw(name, { datasets, x, y, title, describe, path, legend = false, along = "xy", indexAxis = "x" }) {
  const canvas = document.getElementById(`chart-${name}`);
  const testAt = ({ datasetIndex, index }) => datasets[datasetIndex].data[index].test;
  const open = (test) => test && !test.now && location.assign(path + test.number);
  Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
  const options = {
    indexAxis,
    locale: "en",
    animation: false,
    maintainAspectRatio: false,
    layout: { padding: { right: 8, top: legend ? 0 : 8 } },
    interaction: { mode: "nearest", axis: along, intersect: false },
    scales: { x, y },
    // On a touch screen a tap is the only way to see a value, so it must not leave the page.
    onClick: (_, [hit]) => hit && matchMedia("(hover: hover)").matches && open(testAt(hit)),
    plugins: {
      legend: {
        display: legend,
        align: "end",
        labels: {
          usePointStyle: true,
          boxHeight: 8,
          color: colour("soft"),
          filter: (item) => datasets[item.datasetIndex].data.length > 0,
          sort: (a, b) => a.datasetIndex - b.datasetIndex,
        },
      },
      tooltip: {
        displayColors: false,
        padding: 10,
        backgroundColor: colour("ink"),
        titleColor: colour("card"),
        bodyColor: colour("card"),
        filter: (item, at, all) => item === all.find((other) => other.raw.test),
        callbacks: {
          title: ([item]) => item && shortened(title(item.raw.test), Math.min(70, canvas.clientWidth / 8)),
          label: (item) => describe(item.raw.test),
        },
      },
    },
  };
  let chart = Chart.getChart(canvas);
  if (chart) {
    datasets.forEach((dataset, at) => (dataset.hidden = !chart.isDatasetVisible(at)));
    Object.assign(chart, { data: { datasets }, options });
    chart.update();
  } else {
    chart = new Chart(canvas, { type: datasets[0].type, data: { datasets }, options });
  }

  canvas.onkeydown = (event) => {
    const places = new Map(); // A test's first point wins: its result, or else its level.
    datasets.forEach(({ data }, datasetIndex) => data.forEach(({ test }, index) => {
      if (test && !places.has(test.number)) places.set(test.number, { datasetIndex, index });
    }));
    const numbers = [...places.keys()].sort((a, b) => a - b);
    const at = numbers.indexOf(cursors.get(name));
    if (event.key === "Enter" && at >= 0) return open(testAt(places.get(numbers[at])));
    const last = numbers.length - 1;
    const moves = { ArrowLeft: at < 0 ? last : at - 1, ArrowRight: at + 1, Home: 0, End: last };
    if (!(event.key in moves) || event.altKey) return;
    event.preventDefault();
    cursors.set(name, numbers[Math.max(0, Math.min(last, moves[event.key]))]);
    const place = places.get(cursors.get(name));
    highlight(chart, [place]);
    document.getElementById("chart-reading").textContent = [title(testAt(place)), ...describe(testAt(place))].join(". ");
  };
  canvas.onblur = () => highlight(chart, []);
}

function highlight(chart, places) {
  chart.setActiveElements(places);
  chart.tooltip.setActiveElements(places, { x: 0, y: 0 });
  chart.update();
}

// The middle goes, since a name's end has the variant and metric that set it apart.
export function shortened(text, most) {
  const signs = [...text.replace(/\s+/g, " ")];
  const half = Math.floor(most / 2);
  return (signs.length > most ? [...signs.slice(0, half), "…", ...signs.slice(1 - half)] : signs).join("");
}

// Draws each element that has a `data-figure`, in the page's theme. plotly.js loads only where a view has a chart.

const drawn = new WeakMap();
const dark = matchMedia("(prefers-color-scheme: dark)");
let library;

function loadPlotly() {
  library ??= new Promise((resolve, reject) => {
    const script = document.createElement("script");
    script.src = document.querySelector("meta[name=plotly]").content;
    script.onload = () => resolve(window.Plotly);
    script.onerror = () => {
      library = undefined;
      reject(new Error("plotly.js did not load"));
    };
    document.head.append(script);
  });
  return library;
}

function themed(json) {
  const style = getComputedStyle(document.documentElement);
  return JSON.parse(json.replace(/var\((--[a-z0-9-]+)\)/g, (_, name) => style.getPropertyValue(name).trim()));
}

function template() {
  const axis = {
    gridcolor: "var(--rule)",
    zerolinecolor: "var(--muted)",
    zeroline: false,
    automargin: true,
    ticklabelstandoff: 4,
    title: { standoff: 8 },
  };
  const layout = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "var(--muted)" },
    paper_bgcolor: "var(--surface)",
    plot_bgcolor: "var(--surface)",
    margin: { l: 58, r: 12, t: 28, b: 28 },
    legend: { orientation: "h", x: 0, xref: "container", y: 1, yref: "container", yanchor: "top", traceorder: "normal" },
    hoverlabel: { bgcolor: "var(--surface)", bordercolor: "var(--muted)", font: { color: "var(--ink)" } },
    modebar: { bgcolor: "var(--surface)", color: "var(--muted)", activecolor: "var(--ink)" },
    // A finger that crosses a chart means to scroll.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    xaxis: axis,
    yaxis: axis,
  };
  return themed(JSON.stringify({ layout }));
}

async function draw(plot) {
  const wanted = dark.matches + plot.dataset.figure;
  if (drawn.get(plot) === wanted) return;
  const Plotly = await loadPlotly();
  const first = !drawn.has(plot);
  drawn.set(plot, wanted);
  const { data, layout } = themed(plot.dataset.figure);
  const config = { responsive: true, displayModeBar: false };
  await Plotly.react(plot, data, { ...layout, template: template(), uirevision: "kept" }, config);
  if (first) {
    plot.on("plotly_click", ({ points: [point] }) => point.customdata && location.assign(point.customdata));
  }
}

export function forget(element) {
  for (const plot of element.querySelectorAll?.(".js-plotly-plot") ?? []) window.Plotly.purge(plot);
}

export async function drawCharts() {
  for (const plot of document.querySelectorAll("[data-figure]")) {
    await draw(plot);
    await new Promise(setTimeout); // let the page answer between charts
  }
}

dark.addEventListener("change", drawCharts);

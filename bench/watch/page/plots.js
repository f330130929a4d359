// Draws a report's figures with Plotly, and reads them out under the cursor.

const COLOURS = { level: "#1459a6", floor: "#9aa1a9", limit: "#c0271d", other: "#b26a00" };
const SECOND_LEVEL = "#1a9c8b";
const DASHES = ["solid", "dash", "dot", "dashdot"];
const SPHERE_DEPTH_DB = 30;
const CONFIG = {
  displaylogo: false,
  showTips: false,
  doubleClick: "reset",
  modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d", "toImage"]],
};

// Plotly takes its labels for HTML.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const signed = (value) => (value > 0 ? "+" : "") + value.toFixed(2);
const axis = (title, more) => ({ title: { text: plain(title), standoff: 6 }, gridcolor: "#e6e9ed", zeroline: false, ...more });

// A limit is a row of level steps, each with two points. It is drawn with a gap where two do not meet.
function steps({ x, y }) {
  const pairs = x.flatMap((low, at) => (at % 2 ? [] : [[low, x[at + 1], y[at]]]));
  return pairs.filter(([, , level]) => level !== null);
}

function valueAt(curve, x) {
  if (curve.role === "limit") return steps(curve).find(([low, high]) => low < x && x <= high)?.[2] ?? null;
  if (!(curve.x[0] <= x && x <= curve.x.at(-1))) return null;
  const after = curve.x.findIndex((each) => each >= x);
  return curve.y[after && x - curve.x[after - 1] < curve.x[after] - x ? after - 1 : after];
}

function chart(figure) {
  const ends = figure.curves.flatMap((curve) => (curve.x.length ? [curve.x[0], curve.x.at(-1)] : []));
  const [low, high] = [Math.min(...ends), Math.max(...ends)];
  const [scale, unit, decimals] = figure.kind === "spectrum" ? [1e6, "MHz", 1] : high - low < 1 ? [1e-3, "ms", 3] : [1, "s", 5];
  const limits = figure.curves.filter((curve) => curve.role === "limit");
  const second = figure.curves.filter((curve) => curve.role === "level")[1];
  const data = figure.curves.map((curve) => {
    const limit = curve.role === "limit";
    const points = limit
      ? steps(curve).flatMap(([low, high, y], at, all) => [...(at && all[at - 1][1] !== low ? [[low, null]] : []), [low, y], [high, y]])
      : curve.x.map((x, at) => [x, curve.y[at]]);
    const alone = !limit && curve.y.every((y, at) => y === null || (curve.y[at + 1] ?? null) === null);
    return {
      name: plain(curve.label),
      x: points.map(([x]) => x / scale),
      y: points.map(([, y]) => y),
      mode: alone ? "markers" : "lines",
      line: { color: curve === second ? SECOND_LEVEL : COLOURS[curve.role], width: limit ? 2 : 1.2, dash: DASHES[Math.max(limits.indexOf(curve), 0) % 4] },
      hoverinfo: limit ? "skip" : "none",
    };
  });
  const log = figure.kind === "spectrum" && low > 0 && high > 50 * low;
  const onAxis = (x) => (log ? Math.log10(x / scale) : x / scale);
  const moments = figure.marks.filter((mark) => mark.y === null);
  const spikes = { showspikes: true, spikemode: "across", spikethickness: 1, spikedash: "solid", spikecolor: "#555c64" };
  const layout = {
    xaxis: axis(unit, { type: log ? "log" : "linear", exponentformat: "none", minorloglabels: "complete", ...spikes }),
    yaxis: axis(figure.unit),
    hovermode: "x",
    showlegend: figure.curves.length > 1,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    shapes: moments.map(({ x }) => ({ type: "line", x0: x / scale, x1: x / scale, yref: "paper", y0: 0, y1: 1, line: { width: 1, dash: "dot" } })),
    annotations: figure.marks.map(({ label, x, y }, at) => ({
      text: plain(label),
      x: onAxis(x),
      ...(y === null ? { yref: "paper", y: 1 - 0.1 * (at % 3), showarrow: false, xanchor: "left" } : { y, ax: 28, ay: -12, arrowwidth: 1 }),
      bgcolor: "rgba(255, 255, 255, 0.8)",
    })),
    // A zoom lasts for as long as the sweeps that follow cover the same.
    uirevision: `${figure.unit} ${low.toPrecision(2)} ${high.toPrecision(2)}`,
  };
  function read(point) {
    const x = point.x * scale;
    const found = figure.curves.map((curve) => [curve, valueAt(curve, x)]).filter(([, y]) => y !== null);
    const of = (role) => found.filter(([curve]) => curve.role === role).sort((one, other) => other[1] - one[1]);
    const [level, limit] = [of("level")[0], of("limit").at(-1)];
    const named = [limit, ...of("floor"), ...of("other")].filter(Boolean);
    return [
      `${point.x.toFixed(decimals)} ${unit}`,
      level && `${level[1].toFixed(2)} ${figure.unit}`,
      ...named.map(([curve, y]) => `${curve.label} ${y.toFixed(2)}`),
      figure.kind === "spectrum" && level && limit && `margin ${signed(limit[1] - level[1])} dB`,
    ].filter(Boolean);
  }
  return { data, layout, read, fromAxis: (x) => (log ? 10 ** x : x) * scale };
}

function sphere(figure) {
  const top = Math.max(...figure.level.flat().filter((level) => level !== null));
  const ticks = { showgrid: false, ticksuffix: "°" };
  const data = [
    {
      type: "heatmap",
      x: figure.azimuth_deg,
      y: figure.elevation_deg,
      z: figure.level,
      zmin: top - SPHERE_DEPTH_DB,
      zmax: top,
      colorscale: "Viridis",
      colorbar: { thickness: 10, outlinewidth: 0, xpad: 4, ypad: 0, title: { text: plain(figure.unit), side: "right" } },
      hoverongaps: false,
      hoverinfo: "none",
    },
    {
      x: figure.marks.map((mark) => mark.x),
      y: figure.marks.map((mark) => mark.y),
      mode: "markers",
      marker: { symbol: "circle-cross-open", size: 15, color: COLOURS.limit, line: { width: 2 } },
      hoverinfo: "skip",
    },
  ];
  const layout = {
    xaxis: axis("Azimuth", { range: [-2.5, 360], dtick: 90, ...ticks }),
    yaxis: axis("Elevation", { range: [-92.5, 92.5], dtick: 45, ...ticks }),
    plot_bgcolor: "#eef1f4",
    showlegend: false,
    uirevision: figure.title,
  };
  const read = ({ x, y, z }) => [`az ${Math.round(x)}°, el ${Math.round(y)}°`, `${z.toFixed(2)} ${figure.unit}`];
  return { data, layout, read };
}

const resizing = new ResizeObserver((entries) => {
  for (const { target } of entries) if (target.data && target.offsetParent) Plotly.Plots.resize(target);
});

export function clear(target, readout, text) {
  Plotly.purge(target);
  target.classList.add("empty");
  target.textContent = text;
  readout.textContent = readout.dataset.hint = "";
}

// `zoomed` is told the range of x that is in view, or null for all of it.
export async function draw(target, readout, figure, simulated, zoomed) {
  if (target.classList.contains("empty")) target.textContent = "";
  target.classList.remove("empty");
  const { data, layout, read, fromAxis } = figure.kind === "sphere" ? sphere(figure) : chart(figure);
  // So that a saved picture says it too.
  const mark = { text: "SIMULATED", xref: "paper", yref: "paper", x: figure.kind === "sphere" ? 0 : 1, y: 1, yanchor: "bottom", showarrow: false, font: { color: "#6b2fa0" } };
  layout.annotations = [...(layout.annotations ?? []), ...(simulated ? [mark] : [])];
  const font = { family: getComputedStyle(target).fontFamily, size: 12, color: "#1b1f24" };
  await Plotly.react(target, data, { margin: { l: 52, r: 12, t: 24, b: 38 }, font, separators: ".", ...layout }, CONFIG);
  resizing.observe(target);
  readout.dataset.hint = fromAxis ? "Point to read a value. Drag to zoom; double-click for all." : "Point to read a value.";
  for (const name of ["plotly_hover", "plotly_unhover", "plotly_relayout"]) target.removeAllListeners(name);
  target.on("plotly_hover", ({ points }) => (readout.textContent = read(points.at(-1)).join(" · ")));
  target.on("plotly_unhover", () => (readout.textContent = ""));
  const tell = ({ autorange, range } = target.layout.xaxis) => fromAxis && zoomed(autorange ? null : range.map(fromAxis));
  target.on("plotly_relayout", () => tell());
  tell();
}

const byId = (id) => document.getElementById(id);
const { about, rows: packedRows, skies, frames } = JSON.parse(byId("data").textContent);
const summary = about.summary;
const limit = summary.alert_limit_m;
const scored = "max_error_m" in summary;
const rows = packedRows.map((packed) => {
  const [time, east, north, trueEast, trueNorth, bound, error] = packed.map((value) => (value === null ? null : value / 100));
  return { time, east, north, trueEast, trueNorth, bound, error, available: packed[7] === 1 };
});
const placed = rows.filter((row) => row.east !== null);

const BOUND = "#1f63d6", BAND = "#dce8fb", INK = "#17212f", ALERT = "#e8491d";
const CLASSES = [["kept", "#00b377"], ["not needed", "#a9b4c4"], ["faulty", ALERT]];

// Text always goes in as text, never as markup.
function add(parent, tag, text = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  return element;
}

function legend(id, entries) {
  byId(id).replaceChildren();
  for (const [name, colour] of entries) {
    add(byId(id), "i").style.background = colour;
    byId(id).append(name);
  }
}

const counted = (counts) => CLASSES.map(([name, colour], k) => [`${counts[k]} ${name}`, colour]);
const metres = (value) => (value === null || value === undefined ? "none" : `${value.toFixed(2)} m`);
const largest = (values) => values.reduce((a, b) => Math.max(a, b ?? -Infinity), -Infinity);
const nearest = (list, time, timeOf) => list.reduce((a, b) => (Math.abs(timeOf(b) - time) < Math.abs(timeOf(a) - time) ? b : a));

// A cold start's first bounds, or a fault's spike, would flatten the rest, so they may leave the plot.
const quantile = (values, share) => values.filter((value) => value !== null).sort((a, b) => a - b).find((_, k, all) => k >= share * (all.length - 1));
const bounds = placed.map((row) => row.bound);
const ceiling = 1.15 * largest([limit, Math.min(quantile(bounds, 0.97), 3 * quantile(bounds, 0.5)) || 0, quantile(rows.map((row) => row.error), 0.9)]);

// GPS time has no leap seconds, and nor has a Date.
const end = Math.max(rows.at(-1)?.time ?? 0, 0.1);
const date = (time) => new Date(Date.UTC(1980, 0, 6) + 1000 * (+about.start_s + time)).toISOString();
const moment = (time) => (about.dated ? date(time).slice(11, 19) : `${time.toFixed(1)} s`);

function timeAxes(plot, range, label) {
  if (!about.dated) return plot.axes([0, end], range, `seconds from ${about.start_s}`, label);
  const rough = (80 * end) / (plot.box.right - plot.box.left);
  const step = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600].find((seconds) => seconds >= rough) ?? 86400 * Math.ceil(rough / 86400);
  const ticks = [];
  for (let time = step - (about.start_s % step); time <= end; time += step) ticks.push([time, step < 86400 ? moment(time + 1e-3) : date(time).slice(0, 10)]);
  plot.axes([0, end], range, `GPS time, from ${date(0).slice(0, 10)}`, label, ticks);
}

function seekOnClick(plot) {
  plot.pen.canvas.onclick = (event) => {
    const time = ((event.offsetX - plot.x(0)) / (plot.x(end) - plot.x(0))) * end;
    moveTo(rows.indexOf(nearest(rows, time, (row) => row.time)));
  };
}

// What went wrong first with each sensor, by its last reason, and then with the position. The one that was distrusted
// longest comes first.
function showHeadline() {
  const at = (time) => (about.dated ? `${date(time / 100).slice(0, 10)} ${moment(time / 100)}` : moment(time / 100));
  const troubles = [];
  const longest = (a, b) => summary.distrusted_s[b] - summary.distrusted_s[a];
  for (const sensor of [...new Set(about.changes.map((change) => change[1]))].sort(longest)) {
    const own = about.changes.filter((change) => change[1] === sensor);
    const back = own.findIndex((change) => !change[2]);
    const title = { gnss: "GNSS", imu: "The IMU" }[sensor] ?? `The ${sensor}`;
    const last = own.at(-1);
    const end = last[2] ? ", and not taken back" : `, and taken back at ${at(last[0])}`;
    troubles.push(`${title} was distrusted from ${at(own[0][0])}${end}: ${own.at(back < 0 ? -1 : back - 1)[3]}`);
  }
  for (const name of ["misleading", "over the bound", "contradicted"]) {
    const first = about.strips[name].find(([, value]) => value > 0);
    if (first && (name !== "contradicted" || troubles.length === 0)) troubles.push(`The position was first ${name} at ${at(first[0])}`);
  }
  byId("headline").className = troubles.length > 0 ? "wrong" : "";
  byId("headline").textContent = troubles.length > 0 ? troubles.map((words) => (words.endsWith("?") ? words : `${words}.`)).join(" ")
    : `No sensor was distrusted${scored ? ", and the bound held" : ""}.`;
  for (const [time, sensor, distrusted, reason] of about.changes) add(byId("changes"), "li", `${moment(time / 100)} ${sensor}: ${distrusted ? reason : "taken back"}`);
  for (const [sensor, found] of about.mounts) add(byId("mounts"), "li", `The ${sensor}, as found while driving: ${found}`);
}

function showSummary() {
  document.title = `ila: ${about.name}`;
  byId("name").textContent = about.name;
  byId("verdict").className = scored ? (summary.over_bound ? "broken" : "held") : "";
  byId("verdict").textContent = !scored ? "No truth: the bound is not checked"
    : summary.over_bound ? `The error exceeded the bound in ${summary.over_bound} of ${summary.scored_epochs} epochs`
    : `The bound held in all ${summary.scored_epochs} scored epochs`;
  const figures = [
    ...(scored ? [["Largest error", metres(summary.max_error_m)], ["Mean error", metres(summary.mean_error_m)]] : []),
    ["Median bound (HPL)", metres(summary.median_hpl_m)],
    ["Risk of exceeding it, an epoch", summary.integrity_risk],
    [`Available, at a ${limit} m alert limit`, `${(100 * summary.availability).toFixed(1)}%`],
    ["Epochs", summary.epochs],
    ["Policy", summary.policy],
  ];
  for (const [name, value] of figures) {
    const box = add(byId("figures"), "div");
    add(box, "dt", name);
    add(box, "dd", value);
  }
  about.table.forEach((cells, k) => {
    const line = add(byId("policies"), "tr");
    for (const cell of cells) add(line, k === 0 ? "th" : "td", cell);
  });
  legend("track-legend", [["estimate", BOUND], ["bound", "#b5cdf5"], ...(scored ? [["truth", INK]] : [])]);
  legend("time-legend", [...(scored ? [["horizontal error", INK]] : []), ["protection level (HPL)", BOUND], ["alert limit", ALERT]]);
}

// Each view draws what stays the same, and returns a function that draws one row.

function trackView(plot) {
  const margin = Math.min(largest(bounds), ceiling) + 1;
  // A position that is far off, by its own bound or by the truth, may leave the plot.
  const sure = placed.filter((row) => Math.max(row.bound, row.error ?? 0) < 5 * ceiling);
  const framed = sure.length > 0 ? sure : placed;
  const span = (key) => [-largest(framed.map((row) => -row[key])) - margin, largest(framed.map((row) => row[key])) + margin];
  const spans = [span("east"), span("north")];
  const sizes = [plot.box.right - plot.box.left, plot.box.bottom - plot.box.top];
  const scale = Math.min(...spans.map(([least, most], k) => sizes[k] / (most - least)));
  const [across, up] = spans.map(([least, most], k) => [-1, 1].map((side) => (least + most + (side * sizes[k]) / scale) / 2));
  plot.axes(across, up, "east (m)", "north (m)");
  for (const row of placed) plot.disc(row.east, row.north, Math.min(row.bound, ceiling) * scale, BAND);
  plot.line(rows.map((row) => [row.east, row.north]), BOUND, 2);
  plot.line(rows.map((row) => [row.trueEast, row.trueNorth]), INK, 1, [4, 3]);
  const restore = plot.keep();
  return (row) => {
    restore();
    if (row.east === null) return;
    plot.disc(row.east, row.north, row.bound * scale, "#1f63d622", BOUND);
    plot.disc(row.east, row.north, 3.5, BOUND, "#fff");
  };
}

function timeView(plot) {
  timeAxes(plot, [0, ceiling], "metres");
  plot.area([[placed[0].time, 0], ...placed.map((row) => [row.time, row.bound]), [placed.at(-1).time, 0]], "#1f63d618");
  plot.line([[0, limit], [end, limit]], ALERT, 1.2, [6, 4]);
  plot.line(rows.map((row) => [row.time, row.bound]), BOUND, 1.8);
  plot.line(rows.map((row) => [row.time, row.error]), INK, 1.5);
  seekOnClick(plot);
  const restore = plot.keep();
  return (row) => {
    restore();
    plot.line([[row.time, 0], [row.time, ceiling]], "#5a6778");
  };
}

const STRIP_COLOURS = ["#eef1f5", "#00b377", "#c3ccd9", ALERT];
const strips = ["odometry", "camera", "start", "base", "available", "contradicted", ...(scored ? ["over the bound", "misleading"] : [])].filter((name) => name in about.strips);

function stripsView(plot) {
  plot.box.left = 96;
  strips.forEach((name, k) => plot.text(name, plot.box.left - 6, plot.box.top + ((k + 0.5) / strips.length) * (plot.box.bottom - plot.box.top) + 4, "right", INK));
  timeAxes(plot, [strips.length, 0], "");
  // Trouble is drawn last, and never too thin to see.
  for (const [value, colour] of STRIP_COLOURS.entries()) {
    plot.pen.fillStyle = colour;
    strips.forEach((name, k) => about.strips[name].forEach(([time, own], n, all) => {
      const [left, right] = [plot.x(time / 100), plot.x(all[n + 1]?.[0] / 100 || end)];
      if (own === value) plot.pen.fillRect(left, plot.y(k + 0.12), Math.max(right - left, value === 3 ? 3 : 0), plot.y(0.76) - plot.y(0));
    }));
  }
  legend("strips-legend", [["trusted, or available", STRIP_COLOURS[1]], ["unchecked, or unavailable", STRIP_COLOURS[2]], ["distrusted, or as the strip says", ALERT]]);
  seekOnClick(plot);
  const restore = plot.keep();
  return (row) => {
    restore();
    plot.line([[row.time, 0], [row.time, strips.length]], INK);
  };
}

function stanfordView(plot) {
  plot.axes([0, ceiling], [0, ceiling], "error (m)", "protection level (m)");
  plot.area([[0, 0], [limit, limit], [0, limit]], "#00b37722");
  plot.area([[0, 0], [ceiling, ceiling], [ceiling, 0]], "#f5a62322");
  plot.area([[limit, 0], [limit, limit], [ceiling, limit], [ceiling, 0]], "#e8491d33");
  plot.line([[0, 0], [ceiling, ceiling]], "#5a6778");
  plot.line([[0, limit], [ceiling, limit]], ALERT, 1, [6, 4]);
  plot.text("unavailable", plot.x(0) + 5, plot.box.top + 12, "left");
  plot.text(ceiling > 1.5 * limit ? "hazardous" : "misleading", plot.box.right - 5, plot.box.bottom - 5, "right");
  const checked = rows.filter((row) => row.error !== null);
  for (const row of checked) plot.disc(Math.min(row.error, ceiling), Math.min(row.bound, ceiling), 1.8, row.error > row.bound ? ALERT : "#1f63d655");
  const restore = plot.keep();
  return (row) => {
    restore();
    if (row.error !== null) plot.disc(Math.min(row.error, ceiling), Math.min(row.bound, ceiling), 4.5, INK, "#fff");
  };
}

// What was seen at about this time, or nothing in a gap.
function sampleAt(samples, time) {
  const sample = nearest(samples, time, (one) => one[0] / 100);
  const spacing = (samples.at(-1)[0] - samples[0][0]) / 100 / samples.length;
  return Math.abs(sample[0] / 100 - time) <= Math.max(1, 2 * spacing) ? sample : null;
}

function skyView(plot) {
  const radius = Math.max(1, Math.min(plot.width, plot.height) / 2 - 18);
  plot.x = (east) => plot.width / 2 + radius * east;
  plot.y = (north) => plot.height / 2 - radius * north;
  const place = (azimuth, elevation) => [Math.sin, Math.cos].map((f) => f((azimuth * Math.PI) / 180) * (1 - elevation / 90));
  for (const elevation of [0, 30, 60]) plot.disc(0, 0, radius * (1 - elevation / 90), "#1f63d608", "#d3dbe6");
  [..."NESW"].forEach((letter, k) => {
    plot.line([[0, 0], place(90 * k, 0)], "#d3dbe6");
    const [east, north] = place(90 * k, -6);
    plot.text(letter, plot.x(east), plot.y(north) + 4);
  });
  const restore = plot.keep();
  return (row) => {
    restore();
    const counts = [0, 0, 0];
    const satellites = (sampleAt(skies, row.time)?.[1] ?? []).map(([name, azimuth, elevation, kind]) => {
      const [east, north] = place(azimuth, elevation);
      plot.disc(east, north, 6, CLASSES[kind][1], "#fff");
      if (kind === 2) plot.text("×", plot.x(east), plot.y(north) + 4, "center", "#fff");
      ++counts[kind];
      return { name, kind, x: plot.x(east), y: plot.y(north) };
    });
    // A label takes the first free place about its satellite, the faulty ones first. One that finds none is left out.
    const taken = satellites.map(({ x, y }) => [x, y, 6, 6]);
    for (const { name, x, y } of satellites.sort((a, b) => b.kind - a.kind)) {
      const [width, height] = [plot.pen.measureText(name).width / 2 + 1, 5.5];
      const free = [[0, 1], [0, -1], [1, 0], [-1, 0], [1, 1], [-1, 1], [1, -1], [-1, -1]]
        .map(([right, down]) => [x + right * (width + 6.5), y + down * (height + 6.5)])
        .find(([a, b]) => taken.every(([c, d, across, up]) => Math.abs(a - c) >= width + across || Math.abs(b - d) >= height + up));
      if (!free) continue;
      taken.push([...free, width, height]);
      plot.text(name, free[0], free[1] + 4, "center", INK);
    }
    legend("sky-legend", counted(counts));
  };
}

const picture = new Image();

function cameraView(plot) {
  return (row) => {
    const frame = sampleAt(frames, row.time);
    legend("camera-legend", frame ? counted(frame.slice(3).map((count) => Math.max(count, 0))) : [["no frame at this time", "#fff"]]);
    picture.onload = null;
    if (!frame) return plot.pen.clearRect(0, 0, plot.width, plot.height);
    picture.onload = () => {
      const scale = Math.min(plot.width / picture.width, plot.height / picture.height);
      const [width, height] = [picture.width * scale, picture.height * scale];
      const [left, top] = [(plot.width - width) / 2, (plot.height - height) / 2];
      plot.pen.clearRect(0, 0, plot.width, plot.height);
      plot.pen.drawImage(picture, left, top, width, height);
      const bytes = new DataView(Uint8Array.from(atob(frame[2]), (letter) => letter.charCodeAt(0)).buffer);
      for (let at = 0; at < bytes.byteLength; at += 4) {
        const word = bytes.getUint32(at, true);
        plot.disc(left + ((word & 4095) / 4096) * width, top + (((word >> 12) & 4095) / 4096) * height, 1.7, CLASSES[word >> 24][1]);
      }
    };
    const source = `data:image/jpeg;base64,${frame[1]}`;
    if (picture.src !== source) picture.src = source;
    else if (picture.complete) picture.onload();
  };
}

const VIEWS = [
  ["strips", stripsView, rows.length > 0],
  ["camera", cameraView, frames.length > 0],
  ["sky", skyView, skies.length > 0],
  ["track", trackView, placed.length > 0],
  ["time", timeView, placed.length > 0],
  ["stanford", stanfordView, scored],
];
let drawers = [];

function moveTo(index) {
  byId("slider").value = index;
  const row = rows[index];
  if (!row) return;
  const error = row.error === null ? "" : ` · error ${metres(row.error)}`;
  const state = row.bound === null ? "no position" : `bound ${metres(row.bound)} · ${row.available ? "available" : "unavailable"}`;
  byId("now").textContent = `${moment(row.time)}${error} · ${state}`;
  for (const draw of drawers) draw(row);
}

function layOut() {
  for (const [id, , shown] of VIEWS) byId(`${id}-panel`).hidden = !shown;
  drawers = VIEWS.filter(([, , shown]) => shown).map(([id, view]) => view(new Plot(byId(id))));
  moveTo(+byId("slider").value);
}

let player = null;
function togglePlay() {
  const step = Math.ceil(rows.length / 600);
  player = player ? clearInterval(player) : setInterval(() => moveTo((+byId("slider").value + step) % rows.length), 80);
  byId("play").textContent = player ? "Pause" : "Play";
}

showSummary();
showHeadline();
byId("strips").style.height = `${38 + 18 * strips.length}px`;
byId("slider").max = Math.max(rows.length - 1, 0);
// An address that ends in #t=12.5 opens at that time.
const asked = Number(/t=([\d.]+)/.exec(location.hash)?.[1] ?? (rows.at(-1)?.time ?? 0) / 3);
if (rows.length > 0) byId("slider").value = rows.indexOf(nearest(rows, asked, (row) => row.time));
byId("slider").oninput = (event) => moveTo(+event.target.value);
byId("play").onclick = togglePlay;
window.onresize = layOut;
layOut();

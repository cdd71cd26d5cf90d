"use strict";

// Names and messages come from the recording, so they enter the page only as text nodes.
const byId = (id) => document.getElementById(id);
const { summary, spells, timing, map, path: rows } = JSON.parse(byId("data").textContent);
const path = rows.map(([time, x, y, z, speed, health, segment]) => ({ time, x, y, z, speed, health, segment }));
const duration = Math.max(summary.duration_s, 0.1);
const themed = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);
const number = (value, digits = 0) =>
  value?.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits }) ?? "-";
const range = (values) => values.reduce(([a, b], v) => [Math.min(a, v), Math.max(b, v)], [Infinity, -Infinity]);
let cursorTime = null;

function element(tag, children, className = "") {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

const tableRow = (...cells) => element("tr", cells.map((cell) => element("td", [cell].flat())));

function fillText() {
  const name = summary.recording.split("/").findLast((part) => part) ?? summary.recording;
  document.title = `${name} - fleetlio`;
  byId("name").textContent = name;

  const verdict = summary.poses ? `ended ${summary.health}` : "no poses";
  byId("verdict").textContent = summary.ending === "complete" ? verdict : `${summary.ending}, ${verdict}`;
  byId("verdict").classList.add(summary.poses && summary.ending !== "failed" ? summary.health : "error");

  const figures = {
    "Duration": `${number(summary.duration_s, 1)} s`,
    "Path": `${number(summary.path_length_m, 1)} m`,
    "Poses": number(summary.poses),
    "Map points": number(summary.files.find((file) => file.name === "map.pcd")?.points),
    "CPU time per sweep": `${number(summary.cpu_ms_per_sweep, 2)} ms`,
    "Replay speed": `${number(summary.duration_s / summary.wall_time_s, 1)}\u00d7`,
  };
  for (const [label, value] of Object.entries(figures)) {
    byId("figures").append(element("div", [element("dt", [label]), element("dd", [value])]));
  }
  for (const [health, count] of Object.entries(summary.poses_by_health)) {
    byId("legend").append(element("span", [`${health} ${number(count)}`], health));
  }

  const rank = ({ severity }) => ["error", "warning", "info"].indexOf(severity);
  for (const { code, severity, count, message } of [...summary.diagnostics].sort((a, b) => rank(a) - rank(b))) {
    const detail = element("code", [count > 1 ? `${code}, ${number(count)} times` : code]);
    byId("diagnostics").append(tableRow(element("span", [severity], `badge ${severity}`), [message, detail]));
  }
  if (!summary.diagnostics.length) byId("diagnostics").append(tableRow("None"));

  const options = Object.entries(summary.options).map(([key, value]) => element("div", [`${key} = ${value}`]));
  byId("setup").append(
    tableRow("Recording", summary.recording),
    ...summary.lidars.map(({ topic, extrinsic }) =>
      tableRow("LiDAR", [topic, element("code", [(extrinsic ?? []).map((value) => +value.toFixed(6)).join(" ")])]),
    ),
    tableRow("IMU", summary.imu_topic),
    tableRow("Input", `${number(summary.sweeps)} sweeps, ${number(summary.imu_samples)} IMU samples`),
    tableRow("Estimator", `${summary.estimator} on ${summary.map_plugin}`),
    tableRow("Options", options.length ? options : "defaults"),
    tableRow("Segments", number(summary.segments)),
    tableRow("Server", summary.server_version),
  );
}

// Clears a canvas, and returns a context that draws in CSS pixels at the screen's resolution.
function prepare(canvas) {
  canvas.width = Math.max(1, canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.max(1, canvas.clientHeight * devicePixelRatio);
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = "11px system-ui, sans-serif";
  context.lineJoin = context.lineCap = "round";
  return [context, canvas.clientWidth, canvas.clientHeight];
}

function stroke(context, points, colour, width) {
  context.beginPath();
  for (const [x, y] of points) context.lineTo(x, y);
  Object.assign(context, { strokeStyle: colour, lineWidth: width }).stroke();
}

function dot(context, [x, y], colour, radius) {
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(context, { fillStyle: colour }).fill();
}

// The least of 1, 2 or 5 times a power of ten that reaches the value.
function roundStep(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= value);
}

const label = (value) => String(Number(value.toPrecision(6)));
const atCursor = (items, timeOf) => items.find((item) => timeOf(item) >= cursorTime) ?? items.at(-1);

// The map: points from the lowest to the highest, so that what is on top is drawn last.
const cloud = (() => {
  const steps = new Uint16Array(Uint8Array.from(atob(map.points), (letter) => letter.charCodeAt(0)).buffer);
  const order = Uint32Array.from({ length: steps.length / 3 }, (_, i) => i);
  order.sort((a, b) => steps[3 * a + 2] - steps[3 * b + 2]);
  const axis = (k) => Float64Array.from(order, (i) => map.corner[k] + map.step[k] * steps[3 * i + k]);
  const [x, y, z] = [0, 1, 2].map(axis);
  const [low, high] = [0.02, 0.98].map((share) => z[Math.floor(share * z.length)]);
  const ramp = [[38, 58, 100], [44, 116, 168], [96, 190, 210], [226, 240, 236]];
  const colours = Uint32Array.from(z, (height) => {
    const place = Math.min(Math.max((height - low) / (high - low || 1), 0), 0.999) * (ramp.length - 1);
    const [from, to] = ramp.slice(Math.floor(place));
    const [red, green, blue] = from.map((value, k) => value + (to[k] - value) * (place % 1));
    return (255 << 24) | (blue << 16) | (green << 8) | red;
  });
  return { x, y, colours };
})();

const pathColours = { initializing: "#aab4c3", tracking: "#4ade80", degraded: "#fbbf24", lost: "#fb4b5b" };
let view = null;

// Frames the path and all but the map's outermost points.
function fitView(width, height) {
  const [[left, right], [bottom, top]] = ["x", "y"].map((axis) => {
    const sorted = cloud[axis].toSorted();
    const core = [0.01, 0.99].map((share) => sorted[Math.floor(share * sorted.length)] ?? 0);
    return range([...core, ...path.map((pose) => pose[axis])]);
  });
  const scale = 0.88 * Math.min(width / (right - left + 1), height / (top - bottom + 1));
  return { x: (left + right) / 2, y: (bottom + top) / 2, scale };
}

function drawMap() {
  const canvas = byId("map");
  const [context, width, height] = prepare(canvas);
  view ??= fitView(width, height);
  const place = ({ x, y }) => [width / 2 + (x - view.x) * view.scale, height / 2 - (y - view.y) * view.scale];

  const image = context.createImageData(canvas.width, canvas.height);
  const pixels = new Uint32Array(image.data.buffer);
  const size = Math.round(devicePixelRatio * Math.min(Math.max(view.scale / 4, 1), 3));
  cloud.colours.forEach((colour, i) => {
    const [column, row] = place({ x: cloud.x[i], y: cloud.y[i] }).map((at) => Math.floor(at * devicePixelRatio));
    if (column < 0 || row < 0 || column + size > image.width || row + size > image.height) return;
    for (let k = 0; k < size * size; ++k) pixels[(row + Math.floor(k / size)) * image.width + column + (k % size)] = colour;
  });
  context.putImageData(image, 0, 0);

  path.forEach((pose, i) => {
    if (pose.segment !== path[i - 1]?.segment) dot(context, place(pose), "#fff", 5);
    else stroke(context, [place(path[i - 1]), place(pose)], pathColours[pose.health], 2.5);
  });
  if (path.length && cursorTime !== null) dot(context, place(atCursor(path, (pose) => pose.time)), "#f472b6", 6);

  const barM = roundStep(60 / view.scale);
  stroke(context, [[16, height - 16], [16 + barM * view.scale, height - 16]], "#e5e9f0", 2);
  context.fillStyle = "#e5e9f0";
  context.fillText(`${label(barM)} m`, 16, height - 23);
}

// The charts share a time axis, which starts after a gutter for the labels.
const gutter = 44;
const timeToX = (time, width) => gutter + (time / duration) * (width - gutter - 4);

function drawHealth() {
  const [context, width, height] = prepare(byId("health"));
  for (const { from, to, health } of spells) {
    context.fillStyle = themed(health);
    context.fillRect(timeToX(from, width), 0, Math.max(timeToX(to, width) - timeToX(from, width), 2), height);
  }
  const spell = cursorTime === null ? null : atCursor(spells, ({ to }) => to);
  byId("health-value").value = spell ? `${number(cursorTime, 1)} s: ${spell.reason || spell.health}` : "";
}

// Values above the ceiling run off the top, so that one spike does not flatten the rest.
function drawChart(id, points, unit, ceiling = Infinity) {
  const leastSpan = 0.2;
  const [context, width, height] = prepare(byId(id));
  const [least, greatest] = range([0, ...points.map(([, value]) => Math.min(value, ceiling))]);
  const step = roundStep(Math.max(greatest - least, leastSpan) / 4);
  const [first, last] = [Math.floor(least / step), Math.ceil(Math.max(greatest, least + leastSpan) / step)];
  const valueToY = (value) => height - 20 - ((value / step - first) / (last - first)) * (height - 28);
  const place = ([time, value]) => [timeToX(time, width), valueToY(value)];

  Object.assign(context, { fillStyle: themed("faint"), textAlign: "right", textBaseline: "middle" });
  for (let tick = first; tick <= last; ++tick) {
    stroke(context, [place([0, tick * step]), place([duration, tick * step])], themed("line"), 1);
    context.fillText(label(tick * step), gutter - 8, valueToY(tick * step));
  }
  for (let time = 0; time <= duration * 0.97; time += roundStep(duration / 7)) {
    Object.assign(context, { textAlign: "center" }).fillText(`${label(time)} s`, timeToX(time, width), height - 7);
  }
  stroke(context, points.map(place), themed("accent"), 1.5);

  const point = cursorTime === null ? null : atCursor(points, ([time]) => time);
  if (point) dot(context, place(point), themed("accent"), 4);
  byId(`${id}-value`).value = point ? `${number(point[1], 2)} ${unit}` : unit;
}

function draw() {
  drawMap();
  drawHealth();
  drawChart("speed", path.map(({ time, speed }) => [time, speed]), "m/s");
  drawChart("height", path.map(({ time, z }) => [time, z]), "m");
  drawChart("cpu", timing, "ms", 2 * summary.cpu_ms_p99);
}

// Runs the change, and draws once before the next frame.
function on(target, type, change) {
  let frame = 0;
  target.addEventListener(type, (event) => {
    if (change(event) === false) return;
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(draw);
  }, { passive: false });
}

on(window, "resize", () => (view = null));
on(byId("map"), "dblclick", () => (view = null));
on(byId("map"), "pointermove", ({ buttons, movementX, movementY }) => {
  if (!buttons || !view) return false;
  view.x -= movementX / view.scale;
  view.y += movementY / view.scale;
});
on(byId("map"), "wheel", (event) => {
  event.preventDefault();
  const scale = Math.min(Math.max(view.scale * Math.exp(-event.deltaY / 500), 1e-3), 500);
  view.x += (event.offsetX - event.target.clientWidth / 2) * (1 / view.scale - 1 / scale);
  view.y -= (event.offsetY - event.target.clientHeight / 2) * (1 / view.scale - 1 / scale);
  view.scale = scale;
});
on(byId("charts"), "pointerleave", () => (cursorTime = null));
on(byId("charts"), "pointermove", ({ clientX }) => {
  const { left, width } = byId("speed").getBoundingClientRect();
  cursorTime = Math.min(Math.max((clientX - left - gutter) / (timeToX(duration, width) - gutter), 0), 1) * duration;
});

fillText();
draw();

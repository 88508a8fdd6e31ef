// The viewer: its state, and what the controls and the pointer do to it.

const byId = (id) => document.getElementById(id);
const scene = JSON.parse(byId("scene").textContent);
const canvas = byId("view");
const context = canvas.getContext("webgl2", { alpha: false, preserveDrawingBuffer: true });
const painter = context && new Painter(context, scene.colors);
if (!painter?.works) return;
byId("still").hidden = true;
byId("viewer").hidden = false;

const COLORS = {
  bare: [0.8, 0.83, 0.86],
  rigid: [0.55, 0.58, 0.62],
  support: [0, 0.45, 0.7],
  load: [0.84, 0.37, 0],
  absorbing: [0, 0.62, 0.45],
  front: [0.8, 0.08, 0.55],
  probe: [0.1, 0.13, 0.16],
  hot: [0.9, 0, 0.1],
  picked: [1, 0.2, 0.8],
};
const RADIANS_PER_PIXEL = 0.008;
const CLICK_PIXELS = 4;
const FRAME_MILLISECONDS = 120;

const radius = Math.hypot(...scene.half);
const isSolid = scene.dim === 3;
const meshes = scene.meshes.map((mesh) => ({
  names: mesh.names,
  points: decode(mesh.points, Float32Array),
  triangles: decode(mesh.triangles, Uint32Array),
  tetrahedra: decode(mesh.tetrahedra, Uint32Array),
  faces: decode(mesh.faces, Uint16Array),
  nearest: new Map(),
}));
const bodies = scene.bodies.map((body) => ({ moved: decode(body, Float32Array) }));
const fronts = scene.fronts.map((front) => listOf(decode(front, Float32Array)));
const marks = scene.marks.flatMap(({ kind, places, vectors }) => {
  const directions = listOf(decode(vectors, Float32Array));
  return listOf(decode(places, Float32Array)).map((at, index) => ({ kind, at, vector: directions[index] }));
});

let camera, mesh, frame, skin, section, glyphs, picked, timer;
let swing = 1;

function resetCamera() {
  const eye = isSolid ? unit([0.62, -0.65, 0.44]) : AXES[2];
  const across = isSolid ? unit(cross(AXES[2], eye)) : AXES[0];
  const view = [across, cross(eye, across), eye];
  const reach = (direction) => dot(direction.map(Math.abs), scene.half);
  const pixel = 2.4 * Math.max(reach(view[0]) / canvas.clientWidth, reach(view[1]) / canvas.clientHeight);
  camera = { view, offset: [0, 0, 0], pixel };
}

// Across and down in the canvas, and towards the eye.
function toScreen(point) {
  const [x, y, z] = plus(camera.view.map((direction) => dot(direction, point)), camera.offset);
  return [canvas.clientWidth / 2 + x / camera.pixel, canvas.clientHeight / 2 - y / camera.pixel, z];
}

// The cut takes away the side that is nearer the eye.
function cuttingPlane() {
  const axis = byId("cut").selectedIndex - 1;
  if (axis < 0) return undefined;
  const side = camera.view[2][axis] < 0 ? -1 : 1;
  const level = byId("depth").value * scene.half[axis];
  return { axis, level, equation: [...times(AXES[axis], side), side * level] };
}

// A place moves as the nearest point of the mesh does.
function displaced(at) {
  if (!mesh.nearest.has(at)) mesh.nearest.set(at, nearestPoint(mesh.points, at));
  const point = mesh.nearest.get(at);
  return plus(plus(at, pointOf(skin.moved, point)), pointOf(skin.rest, point), -1);
}

function buildSkin() {
  frame = scene.frames[byId("slider").value];
  mesh = meshes[frame?.mesh ?? 0];
  skin = { rest: mesh.points, moved: mesh.points, triangles: mesh.triangles };
  if (!frame) return;
  const steps = decode(frame.displacement, Int16Array);
  const quantity = byId("quantity").selectedIndex;
  const factor = swing * byId("factor").value * frame.unit;
  skin.moved = mesh.points.map((x, i) => x + factor * steps[i]);
  if (quantity === 1) {
    skin.values = Float32Array.from(listOf(steps), (u) => (Math.hypot(...u) * frame.unit) / frame.tops[1]);
  } else {
    skin.values = Float32Array.from(decode(quantity ? frame.plastic : frame.stress, Uint8Array), (level) => level / 255);
  }
  byId("time").textContent = frame.label;
  byId("top").textContent = (quantity ? "" : "≥ ") + frame.tops[quantity].toPrecision(3);
}

function buildSection() {
  const plane = cuttingPlane();
  const corners = plane ? sectionOf(mesh, plane.axis, plane.level) : [];
  const values = skin.values && atCorners(corners, skin.values, 1);
  section = { rest: atCorners(corners, skin.rest, 3), moved: atCorners(corners, skin.moved, 3), values };
  byId("depth").disabled = !plane;
}

function buildGlyphs() {
  const size = 0.06 * radius;
  const corners = { support: [], load: [], absorbing: [], front: [], probe: [], hot: [], picked: [] };
  for (const { kind, at, vector } of marks) corners[kind].push(...glyph(kind, displaced(at), vector, size));
  for (const { kind, at } of scene.spots) corners[kind].push(...bead(displaced(at), 0.22 * size));
  for (const front of fronts.map((points) => points.map(displaced))) {
    for (const [index, at] of front.entries()) corners.front.push(...(index ? rod(front[index - 1], at, 0.1 * size) : bead(at, 0.12 * size)));
  }
  if (picked) corners.picked = bead(displaced(picked), 0.2 * size);
  glyphs = Object.entries(corners).map(([kind, numbers]) => ({ kind, moved: Float32Array.from(numbers) }));
}

function placeLabels(showsMarks) {
  const label = (text, kind, [x, y]) => {
    const span = Object.assign(document.createElement("span"), { textContent: text, className: kind });
    Object.assign(span.style, { left: `${x}px`, top: `${y - 9}px` });
    return span;
  };
  const spots = showsMarks ? scene.spots : [];
  const named = spots.map(({ name, kind, at }) => label(name, kind, plus(toScreen(displaced(at)), [9, kind === "hot" ? 9 : -9, 0])));
  const axisAt = (axis, length) => [40 + length * camera.view[0][axis], canvas.clientHeight - 40 - length * camera.view[1][axis]];
  const triad = [..."xyz"].slice(0, scene.dim).flatMap((name, axis) => [
    ...[0, 5, 10, 15, 20].map((length) => label("·", "", axisAt(axis, length))),
    label(name, "", axisAt(axis, 30)),
  ]);
  byId("labels").replaceChildren(...named, ...triad);
}

function paint() {
  const plane = cuttingPlane()?.equation;
  const color = frame ? undefined : [...COLORS.bare, 1];
  const showsMarks = byId("marks").checked;
  painter.begin(camera, 100 * radius);
  painter.draw("skin", skin, { color, plane });
  painter.draw("section", section, { color });
  for (const one of showsMarks ? glyphs : []) {
    const opacity = ["front", "probe", "hot"].includes(one.kind) ? 0.6 : 0.06;
    painter.draw(one.kind, one, { color: [...COLORS[one.kind], opacity], showsThrough: true });
    painter.draw(one.kind, one, { color: [...COLORS[one.kind], 1] });
  }
  bodies.forEach((body, index) => {
    const shift = times(frame?.shifts[index] ?? [0, 0, 0], Number(byId("factor").value));
    painter.draw(`body ${index}`, body, { color: [...COLORS.rigid, isSolid ? 0.25 : 0.5], shift });
  });
  placeLabels(showsMarks);
}

function update() {
  buildSkin();
  buildSection();
  buildGlyphs();
  paint();
}

// Each mode has its own factor.
function chooseFrame(index) {
  byId("slider").value = index;
  if (scene.swings) byId("factor").value = scene.frames[index].factor;
  update();
}

function pick(place) {
  const plane = cuttingPlane()?.equation;
  const onSkin = hitsOf(skin, toScreen, place).filter(({ at }) => !plane || dot(plane, at) <= plane[3]);
  const onSection = hitsOf(section, toScreen, place).map((hit) => ({ ...hit, isInside: true }));
  const [hit] = [...onSkin, ...onSection].sort((a, b) => b.depth - a.depth);
  if (!hit) return;

  // Digits down to a millionth of the part's size.
  const decimals = Math.min(Math.max(6 - Math.floor(Math.log10(radius)), 0), 100);
  const point = plus(hit.at, scene.center).slice(0, scene.dim).map((x) => Number(x.toFixed(decimals)));
  const isOnFace = isSolid && !hit.isInside;
  const name = isOnFace && mesh.names[mesh.faces[hit.triangle]];
  byId("picked").textContent = `"${isOnFace ? "face_at" : "at"}": [${point.join(", ")}]`;
  byId("picked").nextSibling?.remove();
  if (name) byId("picked").after(`, which is on ${JSON.stringify(name)}`);
  picked = hit.at;
  update();
}

// A run plays through its frames, and a mode swings.
function togglePlay() {
  let ticks = 0;
  const tick = () => {
    if (scene.swings) swing = Math.cos((++ticks * Math.PI) / 6);
    else byId("slider").value = (Number(byId("slider").value) + 1) % scene.frames.length;
    update();
  };
  timer = timer ? clearInterval(timer) : setInterval(tick, FRAME_MILLISECONDS);
  byId("play").textContent = timer ? "Pause" : "Play";
  swing = 1;
  update();
}

function placeOf(event) {
  const { left, top } = canvas.getBoundingClientRect();
  return [event.clientX - left, event.clientY - top];
}

let drag;
canvas.addEventListener("pointerdown", (event) => {
  drag = { last: placeOf(event), way: 0, moves: event.shiftKey || event.button > 0 || !isSolid };
});
addEventListener("pointermove", (event) => {
  if (!drag) return;
  const [right, down] = plus(placeOf(event), drag.last, -1);
  drag.last = placeOf(event);
  drag.way += Math.hypot(right, down);
  if (drag.moves) {
    camera.offset = plus(camera.offset, [right, -down, 0], camera.pixel);
  } else {
    camera.view = camera.view.map((direction) => turned(direction, AXES[2], -right * RADIANS_PER_PIXEL));
    camera.view = camera.view.map((direction) => turned(direction, camera.view[0], -down * RADIANS_PER_PIXEL));
  }
  paint();
});
addEventListener("pointerup", (event) => {
  if (drag?.way < CLICK_PIXELS) pick(placeOf(event));
  drag = undefined;
});
canvas.addEventListener("contextmenu", (event) => event.preventDefault());

// The point under the pointer stays where it is.
canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  const [x, y] = placeOf(event);
  const pixel = camera.pixel * Math.exp(event.deltaY * (event.deltaMode ? 0.04 : 0.0015));
  camera.offset = plus(camera.offset, [x - canvas.clientWidth / 2, canvas.clientHeight / 2 - y, 0], pixel - camera.pixel);
  camera.pixel = pixel;
  paint();
}, { passive: false });

for (const id of ["quantity", "factor", "cut", "depth", "marks"]) byId(id).addEventListener("input", update);
byId("slider").addEventListener("input", () => chooseFrame(byId("slider").value));
byId("play").addEventListener("click", togglePlay);
byId("reset").addEventListener("click", () => {
  resetCamera();
  paint();
});
addEventListener("resize", paint);

for (const id of ["timeline", "bar", "deforming"]) byId(id).hidden = !scene.frames.length;
for (const id of ["cutting", "depth"]) byId(id).hidden = !isSolid;
byId("slider").hidden = scene.frames.length < 2;
byId("play").hidden = scene.frames.length < 2 && !scene.swings;
byId("slider").max = scene.frames.length - 1;
byId("slider").value = scene.shown;
byId("quantity").append(...scene.quantities.map((name) => new Option(name)));
byId("quantity").selectedIndex = scene.quantity;
byId("factor").value = scene.frames[byId("slider").value]?.factor ?? 1;
resetCamera();
update();

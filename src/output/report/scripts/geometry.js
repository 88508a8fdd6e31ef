// Vectors, and the geometry that the viewer makes from its data. Arrays of points are flat, with three numbers to each.

const AXES = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];
const plus = (a, b, factor = 1) => a.map((x, i) => x + factor * b[i]);
const times = (a, factor) => a.map((x) => x * factor);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const unit = (a) => times(a, 1 / Math.hypot(...a));
const pointOf = (points, index) => [points[3 * index], points[3 * index + 1], points[3 * index + 2]];
const listOf = (points) => Array.from({ length: points.length / 3 }, (_, index) => pointOf(points, index));

function decode(text, Type) {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = characters.charCodeAt(i);
  return new Type(bytes.buffer);
}

// Rodrigues's formula.
function turned(vector, axis, angle) {
  const along = times(axis, dot(axis, vector) * (1 - Math.cos(angle)));
  return plus(plus(along, vector, Math.cos(angle)), cross(axis, vector), Math.sin(angle));
}

function nearestPoint(points, [x, y, z]) {
  let nearest = 0;
  let least = Infinity;
  for (let i = 0; i < points.length; i += 3) {
    const square = (points[i] - x) ** 2 + (points[i + 1] - y) ** 2 + (points[i + 2] - z) ** 2;
    if (square < least) {
      least = square;
      nearest = i / 3;
    }
  }
  return nearest;
}

// The triangles of a cone from a base to an apex.
function cone(base, apex, radius) {
  const SIDES = 8;
  const axis = unit(plus(apex, base, -1));
  const across = unit(cross(axis, Math.abs(axis[0]) < 0.7 ? AXES[0] : AXES[1]));
  const rim = (side) => plus(base, turned(across, axis, (2 * Math.PI * side) / SIDES), radius);
  return Array.from({ length: SIDES }, (_, side) => [apex, rim(side), rim(side + 1), base, rim(side + 1), rim(side)]).flat(2);
}

const rod = (from, to, radius) => [...cone(from, to, radius), ...cone(to, from, radius)];
const bead = (at, radius) => [1, -1].flatMap((side) => cone(at, plus(at, AXES[2], side * radius), radius));

// A support has a point against each axis that it holds, a load an arrow through its place, and a dashpot a bead.
function glyph(kind, at, vector, size) {
  if (kind === "support") {
    const held = AXES.filter((_, axis) => vector[axis]);
    return held.flatMap((axis) => [1, -1].flatMap((side) => cone(plus(at, axis, 0.45 * side * size), at, 0.13 * size)));
  }
  if (kind !== "load" || !Math.hypot(...vector)) return bead(at, 0.2 * size);
  const along = (length) => plus(at, vector, length * size);
  return [...rod(along(-1), along(0.6), 0.06 * size), ...cone(along(0.5), along(1.1), 0.17 * size)];
}

// Where a plane crosses the tetrahedra: the corners of triangles, each as two points and a share of the way between them.
function sectionOf({ points, tetrahedra }, axis, level) {
  const height = (point) => points[3 * point + axis] - level;
  const corners = [];
  for (let first = 0; first < tetrahedra.length; first += 4) {
    let count = 0;
    for (let corner = first; corner < first + 4; corner++) count += height(tetrahedra[corner]) > 0;
    if (count % 4 === 0) continue;
    const own = [...tetrahedra.subarray(first, first + 4)];
    const below = own.filter((point) => height(point) <= 0);
    const crossings = (from) => below.map((to) => [from, to, height(from) / (height(from) - height(to))]);
    const strip = own.filter((point) => height(point) > 0).flatMap(crossings);
    corners.push(...strip.slice(0, 3), ...(strip.length > 3 ? strip.slice(1) : []));
  }
  return corners;
}

// Values with so many components at each point, at those corners.
function atCorners(corners, values, components) {
  const found = new Float32Array(corners.length * components);
  corners.forEach(([from, to, share], corner) => {
    for (let i = 0; i < components; i++) {
      found[components * corner + i] = (1 - share) * values[components * from + i] + share * values[components * to + i];
    }
  });
  return found;
}

// Each triangle that covers a place of the screen, with its depth and its point before the deformation there.
function hitsOf({ rest, moved, triangles }, toScreen, [x, y]) {
  const screen = listOf(moved).map(toScreen);
  const area = (p, q) => (p[0] - x) * (q[1] - y) - (p[1] - y) * (q[0] - x);
  const hits = [];
  for (let triangle = 0; 3 * triangle < (triangles ?? screen).length; triangle++) {
    const corners = [0, 1, 2].map((corner) => triangles?.[3 * triangle + corner] ?? 3 * triangle + corner);
    const [a, b, c] = corners.map((corner) => screen[corner]);
    const areas = [area(b, c), area(c, a), area(a, b)];
    const weights = times(areas, 1 / (areas[0] + areas[1] + areas[2]));
    if (!weights.every((weight) => weight >= 0)) continue;
    const at = corners.reduce((sum, corner, i) => plus(sum, pointOf(rest, corner), weights[i]), [0, 0, 0]);
    hits.push({ triangle, at, depth: dot(weights, [a[2], b[2], c[2]]) });
  }
  return hits;
}

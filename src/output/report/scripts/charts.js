// Draws each chart from its data, with the values under the pointer, and a box to zoom into.

(() => {
const [WIDTH, HEIGHT, LEFT, TOP, BOTTOM] = [900, 520, 100, 44, 464];
const LEGEND_ROWS = 20;
const LEAST_BOX = 5;

function element(parent, name, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  node.textContent = text;
  return parent.appendChild(node);
}

function numberText(value, digits) {
  const rounded = Number(value.toPrecision(digits));
  const isPlain = rounded === 0 || (Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e5);
  return isPlain ? String(rounded) : rounded.toExponential().replace("+", "");
}

// Round values within a range. That of a logarithmic axis is of the exponents.
function ticks([low, high], isLog) {
  if (isLog && high - low > 2.5) {
    const stride = Math.ceil((high - low) / 8);
    const first = Math.ceil(low / stride);
    return Array.from({ length: Math.floor(high / stride) - first + 1 }, (_, i) => 10 ** (stride * (first + i)));
  }
  if (isLog && high - low > 0.7) {
    const all = [0, 1, 2, 3].flatMap((decade) => [1, 2, 5].map((digit) => digit * 10 ** (Math.floor(low) + decade)));
    return all.filter((value) => value >= 10 ** low && value <= 10 ** high);
  }
  const [from, to] = isLog ? [10 ** low, 10 ** high] : [low, high];
  const decade = 10 ** Math.floor(Math.log10((to - from) / 7));
  const step = decade * [1, 2, 5, 10].find((digit) => (to - from) / (digit * decade) <= 8);
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, i) => step * (first + i));
}

class Chart {
  constructor(figure, index) {
    Object.assign(this, JSON.parse(figure.dataset.chart));
    this.clip = `clip-${index}`;
    for (const series of this.series) {
      const numbers = series.points ? series.points.split(" ").map(Number) : [];
      series.points = Array.from({ length: numbers.length / 2 }, (_, i) => [numbers[2 * i], numbers[2 * i + 1]]);
    }
    this.right = WIDTH - 66 - 7.5 * Math.max(...this.series.map((series) => series.label.length));
    figure.replaceChildren();
    this.svg = element(figure, "svg", { width: WIDTH, height: HEIGHT, viewBox: `0 0 ${WIDTH} ${HEIGHT}`, "font-size": 14 });
    this.svg.addEventListener("pointerdown", (event) => (this.corner = this.placeOf(event)));
    this.svg.addEventListener("pointermove", (event) => this.follow(this.placeOf(event)));
    this.svg.addEventListener("pointerup", (event) => this.zoom(this.placeOf(event)));
    this.svg.addEventListener("pointerleave", () => this.leave());
    this.svg.addEventListener("dblclick", () => this.showAll());
    this.showAll();
  }

  measure(value, axis) {
    return this.log[axis] ? Math.log10(value) : value;
  }

  // The pixels at which an axis starts and ends.
  ends(axis) {
    return axis ? [BOTTOM, TOP] : [LEFT, this.right];
  }

  pixel(value, axis) {
    const [low, high] = this.ranges[axis];
    const [from, to] = this.ends(axis);
    return from + ((to - from) * (this.measure(value, axis) - low)) / (high - low);
  }

  pixels(point) {
    return point.map((value, axis) => this.pixel(value, axis));
  }

  placeOf(event) {
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(this.svg.getScreenCTM().inverse());
    return [x, y];
  }

  showAll() {
    this.ranges = [0, 1].map((axis) => {
      const values = this.series.flatMap((series) => series.points.map((point) => this.measure(point[axis], axis)));
      const [low, high] = values.length ? [Math.min(...values), Math.max(...values)] : [0, 1];
      const margin = high > low ? (axis || this.series[0].marked ? 0.05 * (high - low) : 0) : 0.1 * Math.abs(low) || 1;
      return [low - margin, high + margin];
    });
    this.draw();
  }

  drawAxes() {
    const { svg, right } = this;
    for (const value of ticks(this.ranges[0], this.log[0])) {
      const x = this.pixel(value, 0);
      element(svg, "path", { d: `M${x} ${TOP}V${BOTTOM + 5}`, stroke: "#dcdcdc" });
      element(svg, "text", { x, y: BOTTOM + 21, "text-anchor": "middle" }, numberText(value, 9));
    }
    for (const value of ticks(this.ranges[1], this.log[1])) {
      const y = this.pixel(value, 1);
      element(svg, "path", { d: `M${LEFT - 5} ${y}H${right}`, stroke: "#dcdcdc" });
      element(svg, "text", { x: LEFT - 8, y: y + 5, "text-anchor": "end" }, numberText(value, 9));
    }
    const box = { x: LEFT, y: TOP, width: right - LEFT, height: BOTTOM - TOP };
    element(element(svg, "clipPath", { id: this.clip }), "rect", box);
    element(svg, "rect", { ...box, fill: "none", stroke: "#5a5a5a" });
    element(svg, "text", { x: 16, y: 25, "font-size": 17 }, this.title);
    element(svg, "text", { x: (LEFT + right) / 2, y: BOTTOM + 46, "text-anchor": "middle" }, this.labels[0]);
    element(svg, "text", { transform: `translate(18 ${(TOP + BOTTOM) / 2}) rotate(-90)`, "text-anchor": "middle" }, this.labels[1]);
  }

  draw() {
    this.svg.replaceChildren();
    this.drawAxes();
    const curves = element(this.svg, "g", { "clip-path": `url(#${this.clip})` });
    this.series.forEach(({ label, color, dashed, marked, points }, index) => {
      const stroke = { fill: "none", stroke: color, "stroke-width": 1.3, "stroke-dasharray": dashed ? "6 4" : "none" };
      const places = points.map((point) => this.pixels(point));
      element(curves, "polyline", { ...stroke, points: places.flat().map((x) => x.toFixed(1)).join(" ") });
      for (const [cx, cy] of marked ? places : []) element(curves, "circle", { cx, cy, r: 3, fill: color });
      if (index >= LEGEND_ROWS) return;
      element(this.svg, "path", { ...stroke, d: `M${this.right + 12} ${54 + 20 * index}h28` });
      element(this.svg, "text", { x: this.right + 46, y: 59 + 20 * index }, label);
    });
    this.overlay = element(this.svg, "g", { class: "reading", "pointer-events": "none" });
  }

  // Shows the box that is being dragged, or else the nearest point with its values.
  follow([x, y]) {
    this.overlay.replaceChildren();
    if (this.corner) {
      const [fromX, fromY] = this.corner;
      element(this.overlay, "path", { d: `M${fromX} ${fromY}H${x}V${y}H${fromX}z`, fill: "#0072b222", stroke: "#0072b2" });
      return;
    }
    let nearest = { distance: Infinity };
    for (const series of this.series) {
      for (const point of series.points) {
        const [cx, cy] = this.pixels(point);
        const distance = Math.hypot(cx - x, cy - y);
        const isShown = cx >= LEFT && cx <= this.right && cy >= TOP && cy <= BOTTOM;
        if (isShown && distance < nearest.distance) nearest = { distance, series, point, cx, cy };
      }
    }
    const { series, point, cx, cy } = nearest;
    if (!series) return;
    const isLeft = cx < (LEFT + this.right) / 2;
    const place = { x: cx + (isLeft ? 10 : -10), y: cy - 10, "text-anchor": isLeft ? "start" : "end" };
    const text = `${series.label} = ${numberText(point[1], 6)} at ${this.labels[0]} = ${numberText(point[0], 6)}`;
    element(this.overlay, "circle", { cx, cy, r: 4.5, fill: series.color });
    element(this.overlay, "text", { ...place, stroke: "#fff", "stroke-width": 5, "paint-order": "stroke" }, text);
  }

  leave() {
    this.corner = undefined;
    this.overlay.replaceChildren();
  }

  // A box that is flat along one axis zooms along the other alone.
  zoom(place) {
    const { corner = place } = this;
    this.leave();
    const isWide = (axis) => Math.abs(place[axis] - corner[axis]) >= LEAST_BOX;
    if (!isWide(0) && !isWide(1)) return;
    this.ranges = this.ranges.map(([low, high], axis) => {
      const [from, to] = this.ends(axis);
      const ends = [corner, place].map((end) => low + ((high - low) * (end[axis] - from)) / (to - from)).sort((a, b) => a - b);
      return isWide(axis) && ends[1] - ends[0] > 1e-9 * Math.abs(ends[0]) ? ends : [low, high];
    });
    this.draw();
  }
}

document.querySelectorAll("figure.chart").forEach((figure, index) => new Chart(figure, index));
})();

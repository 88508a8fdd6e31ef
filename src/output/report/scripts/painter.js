// Draws triangles with WebGL: lit, in one colour or by a field, and only behind a plane.

const VERTEX_SHADER = `#version 300 es
in vec3 rest, moved;
in float value;
uniform mat3 view;
uniform vec3 shift, offset, scale;
uniform vec4 plane;
out vec3 seen;
out float share, height;
void main() {
  seen = (moved + shift) * view;
  share = value;
  height = dot(plane.xyz, rest) - plane.w;
  gl_Position = vec4((seen + offset) * scale, 1);
}`;

const FRAGMENT_SHADER = `#version 300 es
precision highp float;
in vec3 seen;
in float share, height;
uniform vec4 color;
uniform vec3 colors[6];
uniform float size;
out vec4 pixel;
void main() {
  vec3 normal = normalize(cross(dFdx(seen) / size, dFdy(seen) / size));
  if (height > 0.0) discard;
  float place = clamp(share, 0.0, 0.9999) * 5.0;
  vec3 own = color.a > 0.0 ? color.rgb : mix(colors[int(place)], colors[int(place) + 1], fract(place));
  float light = 0.55 + 0.52 * max(dot(normal, vec3(0.12, 0.5, 0.86)), 0.0);
  pixel = vec4(own * light, color.a > 0.0 ? color.a : 1.0);
}`;

class Painter {
  constructor(gl, colors) {
    this.gl = gl;
    this.program = gl.createProgram();
    for (const [type, source] of [[gl.VERTEX_SHADER, VERTEX_SHADER], [gl.FRAGMENT_SHADER, FRAGMENT_SHADER]]) {
      const shader = gl.createShader(type);
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(this.program, shader);
    }
    gl.linkProgram(this.program);
    this.works = gl.getProgramParameter(this.program, gl.LINK_STATUS);
    if (!this.works) return;
    gl.useProgram(this.program);
    gl.uniform3fv(this.place("colors"), times(colors.flat(), 1 / 255));
    gl.enable(gl.BLEND);
    gl.blendFunc(gl.SRC_ALPHA, gl.ONE_MINUS_SRC_ALPHA);
    this.loaded = new Map();
  }

  place(name) {
    return this.gl.getUniformLocation(this.program, name);
  }

  // Clears the canvas. `view` has the directions across, up and towards the eye, and `pixel` is the length of one.
  begin({ view, offset, pixel }, depth) {
    const { gl } = this;
    const { canvas } = gl;
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    gl.viewport(0, 0, canvas.width, canvas.height);
    gl.clearColor(1, 1, 1, 1);
    gl.depthMask(true);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    gl.uniformMatrix3fv(this.place("view"), false, view.flat());
    gl.uniform3fv(this.place("offset"), offset);
    gl.uniform3fv(this.place("scale"), [2 / pixel / canvas.clientWidth, 2 / pixel / canvas.clientHeight, -1 / depth]);
    gl.uniform1f(this.place("size"), pixel);
  }

  // Binds an array. It is sent again only when another has taken its place under that key.
  bind(key, target, array) {
    const { gl } = this;
    const { buffer = gl.createBuffer(), last } = this.loaded.get(key) ?? {};
    gl.bindBuffer(target, buffer);
    if (array !== last) gl.bufferData(target, array, gl.DYNAMIC_DRAW);
    this.loaded.set(key, { buffer, last: array });
  }

  // With no colour it shows `values`. What `showsThrough` is drawn over all that hides it.
  draw(key, { moved, rest = moved, values, triangles }, { color = [0, 0, 0, 0], plane = [0, 0, 0, 1], shift = [0, 0, 0], showsThrough }) {
    const { gl } = this;
    if (!moved.length) return;
    for (const [name, array, components] of [["rest", rest, 3], ["moved", moved, 3], ["value", values ?? moved, 1]]) {
      const place = gl.getAttribLocation(this.program, name);
      this.bind(key + name, gl.ARRAY_BUFFER, array);
      gl.enableVertexAttribArray(place);
      gl.vertexAttribPointer(place, components, gl.FLOAT, false, 0, 0);
    }
    gl.uniform4fv(this.place("color"), color);
    gl.uniform4fv(this.place("plane"), plane);
    gl.uniform3fv(this.place("shift"), shift);
    gl[showsThrough ? "disable" : "enable"](gl.DEPTH_TEST);
    gl.depthMask(color[3] === 0 || color[3] === 1);
    if (triangles) {
      this.bind(key, gl.ELEMENT_ARRAY_BUFFER, triangles);
      gl.drawElements(gl.TRIANGLES, triangles.length, gl.UNSIGNED_INT, 0);
    } else {
      gl.drawArrays(gl.TRIANGLES, 0, moved.length / 3);
    }
  }
}

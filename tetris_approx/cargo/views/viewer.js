"use strict";
// Draws the scene in WebGL, in parallel projection. A vertex is a position and a colour.
const scene = JSON.parse(document.getElementById("scene").textContent);
const canvas = document.querySelector("canvas");
const slider = document.querySelector("input");
const gl = canvas.getContext("webgl");
const view = { azimuth: -0.96, elevation: 0.44, zoom: 1.1, onlyKind: null };
const SHADES = [0.76, 0.76, 0.88, 0.88, 0.7, 1];

const SHADERS = {
  VERTEX_SHADER: `attribute vec3 position, colour; uniform mat3 camera; varying vec3 tint;
    void main() { gl_Position = vec4(camera * position, 1.0); tint = colour; }`,
  FRAGMENT_SHADER: "precision mediump float; varying vec3 tint; void main() { gl_FragColor = vec4(tint, 1.0); }",
};

function compile() {
  const program = gl.createProgram();
  for (const [type, source] of Object.entries(SHADERS)) {
    const shader = gl.createShader(gl[type]);
    gl.shaderSource(shader, source);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  }
  gl.linkProgram(program);
  gl.useProgram(program);
  return program;
}

// The place of each item when they are counted from the floor up.
function floorRanks() {
  const floors = scene.kinds.map(() => Infinity);
  scene.boxes.forEach((box, index) => {
    floors[scene.owners[index]] = Math.min(floors[scene.owners[index]], box[0][2]);
  });
  const ranks = [];
  [...floors.keys()].sort((a, b) => floors[a] - floors[b]).forEach((item, rank) => (ranks[item] = rank));
  return ranks;
}

function geometry(ranks) {
  const triangles = [];
  const lines = [];
  scene.boxes.forEach((box, index) => {
    const item = scene.owners[index];
    const kind = scene.kinds[item];
    if (ranks[item] >= slider.valueAsNumber || (view.onlyKind !== null && kind !== view.onlyKind)) return;
    const add = (list, corner, shade) => {
      list.push(box[(corner >> 2) & 1][0], box[(corner >> 1) & 1][1], box[corner & 1][2]);
      list.push(...scene.colours[kind].map((channel) => channel * shade));
    };
    scene.faces.forEach((face, side) => [0, 1, 2, 0, 2, 3].forEach((at) => add(triangles, face[at], SHADES[side])));
    scene.edges.flat().forEach((corner) => add(lines, corner, 0.4));
  });
  for (const { colour, ends } of scene.markings) ends.forEach((end) => lines.push(...end, ...colour));
  return { triangles, lines };
}

// The columns of the matrix that takes a point across, up and away.
function camera() {
  const [sinTurn, cosTurn] = [Math.sin(view.azimuth), Math.cos(view.azimuth)];
  const [sinTilt, cosTilt] = [Math.sin(view.elevation), Math.cos(view.elevation)];
  const pixels = view.zoom * Math.min(canvas.width, canvas.height);
  const right = [-sinTurn, cosTurn, 0];
  const up = [-cosTurn * sinTilt, -sinTurn * sinTilt, cosTilt];
  const ahead = [-cosTurn * cosTilt, -sinTurn * cosTilt, -sinTilt];
  return [0, 1, 2].flatMap((axis) => [
    (right[axis] * pixels) / canvas.width,
    (up[axis] * pixels) / canvas.height,
    ahead[axis] / 4,
  ]);
}

function start() {
  const program = compile();
  const ranks = floorRanks();
  let counts;

  function draw() {
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    gl.viewport(0, 0, canvas.width, canvas.height);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    gl.uniformMatrix3fv(gl.getUniformLocation(program, "camera"), false, camera());
    gl.drawArrays(gl.TRIANGLES, 0, counts.triangles);
    gl.drawArrays(gl.LINES, counts.triangles, counts.lines);
  }

  function rebuild() {
    const { triangles, lines } = geometry(ranks);
    gl.bufferData(gl.ARRAY_BUFFER, new Float32Array(triangles.concat(lines)), gl.STATIC_DRAW);
    counts = { triangles: triangles.length / 6, lines: lines.length / 6 };
    document.querySelector("output").textContent = slider.value;
    draw();
  }

  gl.bindBuffer(gl.ARRAY_BUFFER, gl.createBuffer());
  ["position", "colour"].forEach((name, index) => {
    gl.enableVertexAttribArray(gl.getAttribLocation(program, name));
    gl.vertexAttribPointer(gl.getAttribLocation(program, name), 3, gl.FLOAT, false, 24, 12 * index);
  });
  gl.enable(gl.DEPTH_TEST);
  gl.enable(gl.POLYGON_OFFSET_FILL); // Faces give way to the lines along their edges.
  gl.polygonOffset(1, 1);
  slider.value = slider.max = scene.kinds.length;
  listen(draw, rebuild);
  rebuild();
}

function listen(draw, rebuild) {
  function turn(across, down) {
    view.azimuth -= across / 150;
    view.elevation = Math.max(-Math.PI / 2, Math.min(Math.PI / 2, view.elevation + down / 150));
    draw();
  }
  let last = null;
  canvas.onpointerdown = (event) => {
    last = event;
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointerup = canvas.onpointercancel = () => (last = null);
  canvas.onpointermove = (event) => {
    if (!last) return;
    turn(event.clientX - last.clientX, event.clientY - last.clientY);
    last = event;
  };
  canvas.onkeydown = (event) => {
    const step = { ArrowLeft: [-20, 0], ArrowRight: [20, 0], ArrowUp: [0, -20], ArrowDown: [0, 20] }[event.key];
    if (!step) return;
    event.preventDefault();
    turn(...step);
  };
  canvas.onwheel = (event) => {
    event.preventDefault();
    view.zoom = Math.max(0.2, Math.min(30, view.zoom * (event.deltaY < 0 ? 1.1 : 1 / 1.1)));
    draw();
  };
  document.querySelectorAll("tbody tr").forEach((row, kind) => {
    row.onpointerenter = row.onpointerleave = (event) => {
      view.onlyKind = event.type === "pointerenter" ? kind : null;
      rebuild();
    };
  });
  slider.oninput = rebuild;
  window.onresize = draw;
}

if (gl) start();
else document.getElementById("hint").textContent = "The 3D view needs WebGL, which this browser has switched off.";

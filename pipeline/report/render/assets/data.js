// What packing.py put into the page.

const ARRAYS = ["x", "y", "low", "high", "left", "right", "bottom", "top", "values"];
const data = JSON.parse(document.getElementById("data").textContent);
let pool;
let solutions = [];

function bytesOf(id) {
  const text = atob(document.getElementById(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

function inflate(id) {
  return new Response(new Blob([bytesOf(id)]).stream().pipeThrough(new DecompressionStream("gzip")));
}

async function loadFigures() {
  pool = await inflate("pool").arrayBuffer();
  return inflate("figures").json();
}

async function loadPlotly() {
  solutions = await inflate("solutions").json();
  document.head.appendChild(document.createElement("script")).textContent = await inflate("plotly").text();
}

function unpack(marks, defaults) {
  const unpacked = { ...defaults, ...marks };
  for (const name of ARRAYS.filter((name) => marks[name])) {
    const [offset, length, size] = marks[name];
    unpacked[name] = Array.from(new (size === 4 ? Float32Array : Float64Array)(pool, offset, length));
  }
  return unpacked;
}

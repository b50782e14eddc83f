// Text and numbers. A user's text enters the page only as text nodes, or escaped for Plotly.

const SUBSCRIPTED = /(?<![\w])([XcΣ])_(k|K|0|1|m|opt)(?![\w])/g;
const FONT = getComputedStyle(document.body).fontFamily;
const FONT_SIZE = 11.5;
const LINE_HEIGHT = 15;
const ruler = document.createElement("canvas").getContext("2d");

function textWidth(text, size = FONT_SIZE) {
  ruler.font = `${size}px ${FONT}`;
  return ruler.measureText(text).width;
}

const widest = (texts) => texts.reduce((most, text) => Math.max(most, textWidth(text)), 0);

// Lines of at most `room` pixels. Nothing is cut, so labels that differ stay different.
function wrap(text, room, size = FONT_SIZE) {
  const lines = [""];
  for (const word of text.split(/(?<=\s)/)) {
    for (const piece of textWidth(word.trimEnd(), size) > room ? word : [word]) {
      if (lines.at(-1) && textWidth((lines.at(-1) + piece).trimEnd(), size) > room) lines.push("");
      lines[lines.length - 1] += piece;
    }
  }
  return lines.map((line) => line.trimEnd());
}

// Plotly reads a few HTML tags in its labels, links among them.
function forPlotly(...lines) {
  const escaped = (line) => line.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  return lines.map((line) => escaped(line).replace(SUBSCRIPTED, "$1<sub>$2</sub>")).join("<br>");
}

function formatNumber(value, digits = 4) {
  const size = Math.abs(value);
  if (Number.isInteger(value) && size < 1e12) return value.toLocaleString("en-US").replace("-", "−");
  const rounded = Number(value.toPrecision(digits));
  const text = size < 1e-4 || size >= 1e12 ? rounded.toExponential() : String(rounded);
  return text.replace("e+", "e").replaceAll("-", "−");
}

function svg(parent, tag, attributes = {}) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return parent.appendChild(node);
}

function html(parent, tag, text = "", properties = {}) {
  return write(parent.appendChild(Object.assign(document.createElement(tag), properties)), text);
}

function write(node, text) {
  let lowered = false;
  text.split(SUBSCRIPTED).forEach((part, i) => {
    const subscript = i % 3 === 2;
    if (!part) return;
    if (node instanceof SVGElement) {
      const dy = subscript ? 3 : lowered ? -3 : 0;
      svg(node, "tspan", subscript ? { dy, "font-size": "78%" } : { dy }).append(part);
      lowered = subscript;
    } else if (subscript) node.appendChild(document.createElement("sub")).append(part);
    else node.append(part);
  });
  return node;
}

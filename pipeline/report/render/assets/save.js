// A figure as it stands on the screen, with its title and legend, as one SVG or PNG file.

const PADDING = 16;
const PNG_SCALE = 3;
const MOST_PIXELS_A_SIDE = 16000; // of a browser's canvas

// Returns the y below the last line.
function paragraph(root, text, x, y, room, size, attributes = {}) {
  for (const line of text ? wrap(text, room * 0.92, size) : []) {
    write(svg(root, "text", { x, y: (y += size * 1.3), "font-size": size, ...attributes }), line);
  }
  return y;
}

function legendRows(root, entries, scale, y, room) {
  let x = Infinity;
  for (const s of entries) {
    const width = SWATCH_WIDTH + 24 + textWidth(s.label, 13);
    if (x + width > PADDING + room) [x, y] = [PADDING, y + 20];
    swatch(root, s, { x, y: y - 12 });
    write(svg(root, "text", { x: x + SWATCH_WIDTH + 6, y, "font-size": 13 }), s.label);
    x += width;
  }
  if (scale) {
    const [low, high] = rampEnds(scale);
    const start = PADDING + textWidth(low, 13) + 6;
    write(svg(root, "text", { x: PADDING, y: (y += 20), "font-size": 13 }), low);
    ramp(root, scale, { x: start, y: y - 10 });
    write(svg(root, "text", { x: start + RAMP_WIDTH + 6, y, "font-size": 13 }), high);
  }
  return y;
}

async function compose(view, remarks) {
  const { figure, tiles, columns } = view;
  const pitch = tiles[0].box.width + GAP;
  const room = Math.max(pitch * Math.min(columns, tiles.length) - GAP, 380);
  const root = svg(document.createDocumentFragment(), "svg", { "font-family": FONT, fill: "#1a1a1a" });
  svg(root, "rect", { width: "100%", height: "100%", fill: "#fff" });
  let y = paragraph(root, figure.title, PADDING, PADDING - 6, room, 16, { "font-weight": 600 });
  y = paragraph(root, remarks.filter(Boolean).join(" "), PADDING, y + 2, room, 12, { fill: "#5a6068" });
  y = legendRows(root, view.legend.filter((s) => !view.hidden.has(s.label)), figure.scale, y, room);
  for (let first = 0; first < tiles.length; first += columns) {
    const row = tiles.slice(first, first + columns);
    const top = Math.max(...row.map(({ panel, box }, i) => {
      const [middle, centred] = [PADDING + i * pitch + box.width / 2, { "text-anchor": "middle" }];
      const below = paragraph(root, panel.title, middle, y + 8, box.width, 13, { ...centred, "font-weight": 600 });
      return paragraph(root, panel.subtitle, middle, below, box.width, 12, { ...centred, fill: "#5a6068" }) + 4;
    }));
    for (const [i, { plot, box }] of row.entries()) {
      const image = await Plotly.toImage(plot, { format: "svg", imageDataOnly: true, width: box.width, height: box.height });
      const place = svg(root, "g", { transform: `translate(${PADDING + i * pitch} ${top})` });
      place.append(new DOMParser().parseFromString(image, "image/svg+xml").documentElement);
      y = Math.max(y, top + box.height);
    }
  }
  const [width, height] = [Math.ceil(room + 2 * PADDING), Math.ceil(y + PADDING)];
  for (const [name, value] of Object.entries({ width, height, viewBox: `0 0 ${width} ${height}` })) root.setAttribute(name, value);
  return { text: new XMLSerializer().serializeToString(root), width, height };
}

async function rasterise({ text, width, height }) {
  const image = new Image();
  image.src = "data:image/svg+xml;charset=utf-8," + encodeURIComponent(text);
  await image.decode();
  const scale = Math.min(PNG_SCALE, MOST_PIXELS_A_SIDE / Math.max(width, height));
  const canvas = Object.assign(document.createElement("canvas"), { width: width * scale, height: height * scale });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return new Promise((done) => canvas.toBlob(done));
}

async function saveFigure(view, format, remarks) {
  const picture = await compose(view, remarks);
  const file = format === "png" ? await rasterise(picture) : new Blob([picture.text], { type: "image/svg+xml" });
  saveFile(file, `${view.figure.key}.${format}`);
}

function saveFile(file, name) {
  const href = URL.createObjectURL(file);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// Routes, their ends, closed edges, an isochrone and ids. These are drawn afresh for every frame.

/** From the bottom up. Each is narrower, so routes that run together all show. */
const ROUTES = ["usual", "exact", "auto", "tree", "second", "third"];
const WIDEST = 7;
const NARROWEST = 2.5;
/** In a layout, a route of so few vertices shows each of them. */
const FEW_POINTS = 24;
const STOP_RADIUS = 4;
const PIN_RADIUS = 11;
const LABEL_SIZE = 12;

/** `routes` are by kind, and `pins` by letter. */
export function drawMarks(pen, camera, { palette, isMap }, marks) {
  const { routes, pins, labels, closed = [], outline = [] } = marks;
  pen.lineCap = pen.lineJoin = "round";
  for (const ring of outline) stroke(pen, pathOf(ring, camera), palette.text, 1.25);
  const methods = ROUTES.filter((method) => routes[method]);
  const paths = methods.map((method) => pathOf(routes[method].points, camera));
  const widthOf = (index) =>
    WIDEST - ((WIDEST - NARROWEST) * index) / Math.max(paths.length - 1, 1);
  paths.forEach((path, index) => stroke(pen, path, palette.land, widthOf(index) + 3));
  paths.forEach((path, index) => stroke(pen, path, palette.routes[methods[index]], widthOf(index)));
  for (const method of isMap ? [] : methods) {
    const { points } = routes[method];
    for (const point of points.length <= FEW_POINTS ? points : []) {
      drawDisc(pen, camera.toScreen(point), STOP_RADIUS, palette.surface, palette.routes[method]);
    }
  }
  for (const { points } of closed) drawClosure(pen, camera, points, palette);
  drawLabels(pen, camera, labels, Object.values(pins), palette);
  for (const [letter, point] of Object.entries(pins)) {
    drawPin(pen, camera.toScreen(point), letter, palette);
  }
}

function drawClosure(pen, camera, points, { bad, land }) {
  stroke(pen, pathOf(points, camera), bad, 4);
  const middle = [Math.floor, Math.ceil].map((round) => points[round((points.length - 1) / 2)]);
  const [x, y] = camera.toScreen([0, 1].map((axis) => (middle[0][axis] + middle[1][axis]) / 2));
  drawDisc(pen, [x, y], 8, bad, land);
  stroke(pen, new Path2D(`M${x - 4} ${y}h8`), land, 2.5);
}

/** Each goes beside its vertex, on a side where it is whole and covers no other and no pin. */
function drawLabels(pen, camera, labels, pins, { text, land, font }) {
  Object.assign(pen, { fillStyle: text, strokeStyle: land, lineWidth: 4, textAlign: "left" });
  pen.font = `${LABEL_SIZE}px ${font}`;
  const boxAround = ([x, y]) => [x - PIN_RADIUS, y - PIN_RADIUS, x + PIN_RADIUS, y + PIN_RADIUS];
  const taken = pins.map((pin) => boxAround(camera.toScreen(pin)));
  const isFree = ([left, top, right, bottom]) =>
    left >= 0 &&
    top >= camera.covered.top &&
    right <= camera.width - camera.covered.right &&
    bottom <= camera.height &&
    !taken.some((box) => left < box[2] && box[0] < right && top < box[3] && box[1] < bottom);
  for (const { name, point } of labels) {
    const [[x, y], { width }] = [camera.toScreen(point), pen.measureText(name)];
    const boxes = [7, PIN_RADIUS + 4].flatMap((gap) =>
      [x + gap, x - gap - width].flatMap((left) =>
        [y - 6 - LABEL_SIZE, y + 6].map((top) => [left, top, left + width, top + LABEL_SIZE + 2]),
      ),
    );
    const box = boxes.find(isFree);
    if (!box) continue;
    taken.push(box);
    pen.strokeText(name, box[0], box[3] - 3);
    pen.fillText(name, box[0], box[3] - 3);
  }
}

function pathOf(points, camera) {
  const path = new Path2D();
  let last = [Infinity, Infinity];
  points.forEach((point, index) => {
    const [x, y] = camera.toScreen(point);
    if (Math.hypot(x - last[0], y - last[1]) < 1.5 && index < points.length - 1) return;
    path.lineTo(x, y);
    last = [x, y];
  });
  return path;
}

function stroke(pen, path, colour, width) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.stroke(path);
}

function drawDisc(pen, [x, y], radius, fill, rim) {
  const disc = new Path2D();
  disc.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fillStyle = fill;
  pen.fill(disc);
  stroke(pen, disc, rim, 2);
}

function drawPin(pen, [x, y], letter, { text, surface, land, font }) {
  const [fill, ink] = letter === "A" ? [surface, text] : [text, surface];
  drawDisc(pen, [x, y], PIN_RADIUS + 2, land, land);
  drawDisc(pen, [x, y], PIN_RADIUS, fill, text);
  Object.assign(pen, { fillStyle: ink, font: `700 12px ${font}`, textAlign: "center" });
  pen.fillText(letter, x, y + 4.25);
}

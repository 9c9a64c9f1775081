// Routes, their ends, closed edges, an isochrone and ids. These are drawn afresh for every frame.

/** The width of each kind of route, in drawing order. A thin one shows on top of a wide one. */
const WIDTHS = { usual: 4, third: 5, second: 5, exact: 6.5, auto: 4, tree: 2.5 };
/** The width of a route that is drawn alone. */
const FULL_WIDTH = 6;
const STOP_RADIUS = 4;
const PIN_RADIUS = 11;
const LABEL_SIZE = 12;

/** `routes` maps a kind of route to the route, and `pins` maps "A" and "B" to their points. */
export function drawMarks(pen, camera, { palette }, marks) {
  const { routes, pins, labels, closed = [], outline = [] } = marks;
  pen.lineCap = pen.lineJoin = "round";
  for (const ring of outline) stroke(pen, pathOf(ring, camera), palette.text, 1.25);
  const kinds = Object.keys(WIDTHS).filter((kind) => routes[kind]);
  const paths = kinds.map((kind) => pathOf(routes[kind].points, camera));
  const widthOf = (index) => (kinds.length > 1 ? WIDTHS[kinds[index]] : FULL_WIDTH);
  paths.forEach((path, index) => stroke(pen, path, palette.land, widthOf(index) + 3));
  paths.forEach((path, index) => stroke(pen, path, palette.routes[kinds[index]], widthOf(index)));
  const stops = kinds.flatMap((kind) => {
    const { labels: names = [], points } = routes[kind];
    return names.map((name, index) => ({ name, point: points[index], kind }));
  });
  for (const { point, kind } of stops) {
    drawDisc(pen, camera.toScreen(point), STOP_RADIUS, palette.surface, palette.routes[kind]);
  }
  for (const { points } of closed) drawClosure(pen, camera, points, palette);
  drawLabels(pen, camera, [...stops, ...labels], Object.values(pins), palette);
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

/**
 * Draws each id beside its vertex, where it is whole and covers no other id, pin or control.
 * An id that has no such place is left out, so the most important ones must come first.
 */
function drawLabels(pen, camera, labels, pins, { text, land, font }) {
  Object.assign(pen, { fillStyle: text, strokeStyle: land, lineWidth: 4, textAlign: "left" });
  pen.font = `${LABEL_SIZE}px ${font}`;
  const boxAround = ([x, y], radius) => [x - radius, y - radius, x + radius, y + radius];
  const avoids = (boxes, [left, top, right, bottom]) =>
    !boxes.some((box) => left < box[2] && box[0] < right && top < box[3] && box[1] < bottom);
  const { covered, width, height } = camera;
  const isInSight = ([left, top, right, bottom]) =>
    left >= 0 && top >= covered.top && right <= width - covered.right && bottom <= height - covered.bottom;

  const shown = labels
    .map(({ name, point }) => ({ name, at: camera.toScreen(point) }))
    .filter(({ at }) => isInSight(boxAround(at, 0)));
  const dots = shown.map(({ at }) => boxAround(at, STOP_RADIUS));
  const taken = pins.map((pin) => boxAround(camera.toScreen(pin), PIN_RADIUS));
  // A vertex of a route is among the labels more than once.
  const done = new Map();
  for (const { name, at } of shown) {
    if (done.has(name) && !avoids([done.get(name)], boxAround(at, PIN_RADIUS))) continue;
    done.set(name, boxAround(at, 1));
    const free = placesBeside(at, pen.measureText(name).width).filter(
      (box) => isInSight(box) && avoids(taken, box),
    );
    const box = free.find((each) => avoids(dots, each)) ?? free[0];
    if (!box) continue;
    taken.push(box);
    pen.strokeText(name, box[0], box[3] - 3);
    pen.fillText(name, box[0], box[3] - 3);
  }
}

/** Boxes for a label to the right and left of a point, the nearest first. */
function placesBeside([x, y], width) {
  const height = LABEL_SIZE + 2;
  return [7, PIN_RADIUS + 4].flatMap((gap) =>
    [y - height / 2, y - 2 - height, y + 2].flatMap((top) =>
      [x + gap, x - gap - width].map((left) => [left, top, left + width, top + height]),
    ),
  );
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

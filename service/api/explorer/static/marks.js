// Routes and their ends, which are drawn afresh for every frame.

/** From the bottom up. Each is narrower, so routes that run together all show. */
const ROUTES = ["exact", "auto", "tree"];
const WIDEST = 6;
const NARROWEST = 3;
/** In a layout, a route of so few vertices shows each of them. */
const FEW_POINTS = 24;
const STOP_RADIUS = 4;
const PIN_RADIUS = 11;

/** `routes` are by method, and `pins` by letter. */
export function drawMarks(pen, camera, { palette, isMap }, { routes, pins }) {
  pen.lineCap = pen.lineJoin = "round";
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
  for (const [letter, point] of Object.entries(pins)) {
    drawPin(pen, camera.toScreen(point), letter, palette);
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

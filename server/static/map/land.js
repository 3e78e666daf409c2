// The faint land behind a network that lies on the globe.

const COARSE = 150; // pixels to a degree, past which this coastline would mislead
const RADIAN = 180 / Math.PI;

let outline;

/** As in drawing/placement.py. */
const mercator = (latitude) => -Math.asinh(Math.tan(latitude / RADIAN)) * RADIAN;

export async function loadLand() {
  const rings = await (await fetch("static/vendor/land/land.json")).json();
  outline = new Path2D();
  for (const ring of rings) {
    outline.moveTo(ring[0], mercator(ring[1]));
    for (let at = 2; at < ring.length; at += 2) outline.lineTo(ring[at], mercator(ring[at + 1]));
    outline.closePath();
  }
}

export function paintLand(pen, { turn, scale, left, top }, colour) {
  if (!outline || !turn || scale > COARSE) return;
  for (const shift of [-turn, 0, turn]) {
    pen.save();
    pen.transform(scale, 0, 0, scale, left + shift, top);
    pen.fillStyle = colour;
    pen.fill(outline, "evenodd");
    pen.restore();
  }
}

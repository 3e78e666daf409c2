// A network in the pixels of one camera position: the shapes of links, and what is under a point.

const NODE_REACH = 9;
const LINK_REACH = 6;

export class Geometry {
  /** A point of the drawing is at `point * scale + (left, top)`. */
  constructor(network, { scale, left, top }, width, height) {
    Object.assign(this, { network, scale, left, top, width, height });
    this.x = Float64Array.from(network.points, ([x]) => x * scale + left);
    this.y = Float64Array.from(network.points, ([, y]) => y * scale + top);
    this.turn = network.kind === "globe" ? 360 * scale : 0;
    this.west = network.west * scale + left;
    this.visible = network.busiestFirst.filter((node) => this.shows(node));
  }

  shows(node) {
    const [x, y] = [this.x[node], this.y[node]];
    return x >= 0 && x <= this.width && y >= 0 && y <= this.height;
  }

  /** A link's strokes as [x0, y0, x1, y1]. One that crosses the seam leaves by each side. */
  strokes(link) {
    const [from, to] = [this.network.source[link], this.network.target[link]];
    const [x0, y0, x1, y1] = [this.x[from], this.y[from], this.x[to], this.y[to]];
    const shift = this.turn && Math.round((x1 - x0) / this.turn) * this.turn;
    const strokes = [[x0, y0, x1 - shift, y1]];
    if (shift) strokes.push([x0 + shift, y0, x1, y1]);
    return strokes.filter((stroke) => this.#mayShow(stroke));
  }

  #mayShow([x0, y0, x1, y1]) {
    const across = Math.max(x0, x1) >= 0 && Math.min(x0, x1) <= this.width;
    return across && Math.max(y0, y1) >= 0 && Math.min(y0, y1) <= this.height;
  }

  /** The middle of a stroke, moved aside by `share` of the link's bow. */
  #aside(link, [x0, y0, x1, y1], share) {
    const bow = share * this.network.bends[link] * Math.min(0.3, 24 / Math.hypot(x1 - x0, y1 - y0));
    return [(x0 + x1) / 2 - (y1 - y0) * bow, (y0 + y1) / 2 + (x1 - x0) * bow];
  }

  middle(link, stroke) {
    return this.#aside(link, stroke, 0.5);
  }

  /** Add a link to the canvas's path, `offset` pixels to one side. */
  trace(pen, link, offset = 0) {
    for (const along of this.strokes(link)) {
      const stroke = offset ? beside(along, offset) : along;
      const [x0, y0, x1, y1] = stroke;
      pen.moveTo(x0, y0);
      if (this.network.bends[link]) pen.quadraticCurveTo(...this.#aside(link, stroke, 1), x1, y1);
      else pen.lineTo(x1, y1);
    }
  }

  /** {node}, {link} or {}. Among crowded nodes, a node must be hit more closely. */
  pick(x, y) {
    const toNode = (node) => Math.hypot(this.x[node] - x, this.y[node] - y);
    const node = d3.least(this.visible, toNode);
    if (toNode(node) <= NODE_REACH / (this.visible.length > 500 ? 2 : 1)) return { node };
    let [found, reach] = [{}, LINK_REACH];
    for (let link = 0; link < this.network.links.length; link++) {
      for (const stroke of this.strokes(link)) {
        const [[x0, y0, x1, y1], [mx, my]] = [stroke, this.middle(link, stroke)];
        const gap = Math.min(toSegment(x, y, x0, y0, mx, my), toSegment(x, y, mx, my, x1, y1));
        if (gap < reach) [found, reach] = [{ link }, gap];
      }
    }
    return found;
  }
}

function beside([x0, y0, x1, y1], offset) {
  const ratio = offset / Math.hypot(x1 - x0, y1 - y0);
  const [dx, dy] = [(y0 - y1) * ratio, (x1 - x0) * ratio];
  return [x0 + dx, y0 + dy, x1 + dx, y1 + dy];
}

function toSegment(x, y, x0, y0, x1, y1) {
  const [dx, dy] = [x1 - x0, y1 - y0];
  const along = Math.max(
    0,
    Math.min(1, ((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy || 1)),
  );
  return Math.hypot(x - x0 - along * dx, y - y0 - along * dy);
}

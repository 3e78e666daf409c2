// A pair's best route for every size, from which any one size is answered with no request.

const TIE = 1e-13;

export const timeOf = (route, size) => route.delay + size / (route.rate ?? Infinity);
export const namesOf = (route) => route.labels ?? route.nodes.map(String);

/** A route by the nodes in its middle. */
export function via(route, most = 5) {
  const middle = namesOf(route).slice(1, -1);
  if (middle.length > most) middle.splice(most - 2, middle.length - most + 1, "…");
  return middle.join(", ") || (route.links.length ? `link ${route.links[0]} alone` : "no link");
}

export class Profile {
  constructor({ segments }) {
    this.segments = segments;
    this.switches = segments.slice(1).map((segment) => segment.min_size);
    // The best route for size 0 has the lowest delay, and the best for the largest is the widest.
    this.lowestDelay = segments[0].route;
    this.widest = segments.at(-1).route;
    this.unitless = this.widest.unitless;
  }

  /** Which segment is quickest. A tie goes to the wider route, as in the service. */
  segmentAt(size) {
    const at = d3.bisectRight(this.switches, size);
    const [own, wider] = this.segments.slice(at, at + 2).map(({ route }) => timeOf(route, size));
    return wider <= own * (1 + TIE) ? at + 1 : at;
  }

  routeAt(size) {
    return this.segments[this.segmentAt(size)].route;
  }

  timeAt(size) {
    return timeOf(this.routeAt(size), size);
  }

  /** Sizes that take in every switch point, or else the size at which delay stops mattering. */
  span() {
    const knee = this.widest.delay * this.widest.rate || 1000;
    return [(this.switches[0] ?? knee) / 30, (this.switches.at(-1) ?? knee) * 30];
  }
}

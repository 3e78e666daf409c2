// How full the links are: all of them at one moment, for the map, and one of them over time.

import { queryString } from "../common/api.js";
import { $, element, fill, onChange, paragraph, span } from "../common/dom.js";
import { formatInterval, instant } from "../common/instants.js";
import { Resource } from "../common/resource.js";
import { formatCapacity } from "../common/units.js";
import { view } from "../common/view.js";

const COLOURS = {
  "under 40% used": "low",
  "40 to 80%": "middle",
  "over 80%": "high",
  maintenance: "works",
};
const [LOW, MIDDLE, HIGH, WORKS] = Object.values(COLOURS);

const utilization = new Resource({ pause: 80 });
const directions = [new Resource({ pause: 80 }), new Resource({ pause: 80 })];

const taken = ({ booked, load }) => booked + load;

const figures = ({ booked, load, capacity }) =>
  `${formatCapacity(booked + load)} of ${formatCapacity(capacity)}` +
  (load ? `, with ${formatCapacity(load)} of other traffic` : "");

/** A link has the colour of its fuller direction. */
const mapUse = onChange((network, answer) => {
  const uses = d3.group(answer?.links ?? [], ({ link }) => network?.linkAt.get(link));
  uses.delete(undefined);
  function colour(link) {
    const capacity = d3.min(uses.get(link), (use) => use.capacity ?? Infinity);
    if (capacity < Math.floor(network.capacity[link])) return WORKS;
    const share = d3.max(uses.get(link), taken) / capacity;
    return share > 0.8 ? HIGH : share >= 0.4 ? MIDDLE : LOW;
  }
  const links = [...uses.keys()].filter((link) => !network.isDown(link));
  const note = (use) => `From ${network.nameOf(use.source)}: ${figures(use)}`;
  return {
    colours: COLOURS,
    tints: d3.groups(links, colour).map(([colour, links]) => ({ colour, links })),
    notes: (link) => uses.get(link)?.map(note),
  };
});

/** What `showMap` takes as `use`. */
export function useAtTime({ url, stamp, clock, network }, { time }) {
  const at = view.time ? instant(time) : "now";
  const asked = url && `${url}/utilization${queryString({ at })}`;
  return mapUse(network, utilization.poll(asked, [stamp, !view.time && clock], url).value);
}

function chart(title, { steps }, from, to) {
  const top = d3.max(steps, (step) => Math.max(step.capacity, taken(step))) || 1;
  const x = d3.scaleLinear([from, to], [0, 100]).clamp(true);
  const svg = d3.create("svg").attr("viewBox", "0 0 100 1").attr("preserveAspectRatio", "none");
  // Each is drawn over the last, so what maintenance takes away shows above the capacity.
  const layers = {
    closed: () => top,
    capacity: (step) => step.capacity ?? top,
    taken,
    load: (step) => step.load,
  };
  for (const step of steps) {
    const [left, right] = [step.start, step.end].map((time) => x(Date.parse(time)));
    const column = svg.append("g");
    const free = `${formatCapacity(step.free)} free`;
    column.append("title").text(`${formatInterval(step)}\n${figures(step)}\n${free}`);
    for (const [name, value] of Object.entries(layers)) {
      const height = value(step) / top;
      const bar = column.append("rect").attr("class", name);
      bar
        .attr("x", left)
        .attr("width", right - left)
        .attr("y", 1 - height)
        .attr("height", height);
    }
  }
  const peak = d3.greatest(steps, (step) => taken(step) || (step.capacity ?? top) / top - 1);
  const caption = paragraph("", title, span("muted", `, peak ${figures(peak)}`));
  return element("div", {}, caption, svg.node());
}

const showCharts = onChange((network, link, from, to, error, ...answers) => {
  const names = [network?.source, network?.target].map((end) => network?.names[end?.[link]]);
  const title = (way) => `${names[way]} → ${names[1 - way]}`;
  fill(
    $("usage"),
    error && paragraph("error", error.message),
    answers.map((answer, way) => answer && chart(title(way), answer, from, to)),
  );
});

/** The chosen link's use in each direction. */
export function showUsage({ url, stamp, network }, { from, to }) {
  const link = network?.linkAt.get(view.link);
  const ends = link === undefined ? [] : [network.source[link], network.target[link]];
  if (network?.directed[link]) ends.pop();
  const answers = directions.map((resource, way) => {
    const query = queryString({ link: view.link, source: network?.nodes[ends[way]] });
    const subject = url && way < ends.length && `${url}/usage${query}`;
    const asked = subject && `${subject}&start=${instant(from)}&end=${instant(to)}`;
    return resource.poll(asked, stamp, subject).value;
  });
  showCharts(network, link, from, to, directions[0].error, ...answers);
}

// The overlays that answer a what-if: the failures that would hurt, and the links to upgrade.

import { action, key, paragraph, span, table } from "../common/dom.js";
import { counted, formatCapacity, formatTime, rounded } from "../common/units.js";
import { adjust, view } from "../common/view.js";
import { chooseLink } from "../map/link.js";
import { timeAgainst } from "./paths.js";
import { timeOf, via } from "./profile.js";

export const FAILING = { link: "link", node: "node", risk: "risk group" };

const OTHER_ROUTE = "path-1";
const HARM = { "cuts it off": "high", "twice as long or more": "middle", slower: "slight" };
const [CUT, DOUBLED, SLOWER] = Object.values(HARM);

export const failingKind = (by) => (Object.hasOwn(FAILING, by) ? by : "link");

/** What to call a link, a node or a risk group, and the ids of the links that fail with it. */
export function failing(network, kind, id) {
  if (kind === "link") return { title: network?.titleOf(id) ?? id, links: [id] };
  if (kind === "risk") return { title: id, links: network?.risks.get(id) ?? [] };
  const node = network?.nodeAt.get(String(id));
  const touches = (_, link) => network.source[link] === node || network.target[link] === node;
  return { title: network?.nameOf(id) ?? String(id), links: network?.links.filter(touches) ?? [] };
}

export const failures = {
  terms: () => ({ by: failingKind(view.by) }),
  show({ failures: all }, route, network) {
    const kind = failingKind(view.by);
    if (!all.length) {
      return {
        content: paragraph("muted", `No single ${FAILING[kind]} would slow it by failing.`),
      };
    }
    const harm = ({ route: left }) =>
      !left ? CUT : left.time >= 2 * timeOf(route, left.size) ? DOUBLED : SLOWER;
    const about = ({ failed }) => failing(network, kind, failed);
    const rows = all.map((it) => [
      key("", harm(it), 6),
      action(`failure ${it.failed}`, about(it).title, () => adjust({ failure: String(it.failed) })),
      it.route ? timeAgainst(it.route, route) : span("badge bad", "cut off"),
    ]);
    const at = Math.max(
      all.findIndex(({ failed }) => String(failed) === view.failure),
      0,
    );
    const [{ title, links }, left] = [about(all[at]), all[at].route];
    const positions = (ids, index) =>
      ids.map((id) => index?.get(String(id))).filter((it) => it >= 0);
    // The worst are painted last, as a link may be in several risk groups.
    const tints = d3.groups(all.toReversed(), harm).map(([colour, some]) => ({
      colour,
      links:
        kind === "node"
          ? []
          : positions(
              some.flatMap((it) => about(it).links),
              network?.linkAt,
            ),
      nodes:
        kind === "node"
          ? positions(
              some.map((it) => it.failed),
              network?.nodeAt,
            )
          : [],
    }));
    const outcome = left ? `it goes via ${via(left)}` : "no route is left";
    return {
      content: [
        paragraph("", `Without ${title}, ${outcome}.`),
        table({ "(Harm)": "", "If this fails": "", Time: "number" }, rows, at),
      ],
      overlays: left ? [{ links: left.links, colour: OTHER_ROUTE }] : [],
      failed: links,
      use: { tints, colours: { ...HARM, "the route left": OTHER_ROUTE } },
    };
  },
};

/** To four figures, and never less, so that the rate which is shown does meet the deadline. */
function roundedUp(rate) {
  const near = rounded(rate, 4);
  return near >= rate ? near : rounded(near + 10 ** (Math.floor(Math.log10(rate)) - 3), 4);
}

export const upgrades = {
  terms: () => view.deadline && { deadline: view.deadline },
  hint: "Give a deadline, to see the fewest links that must be widened to meet it.",
  show({ links, capacity, route }, _, network) {
    const { unitless } = route;
    const time = formatTime(route.time, unitless);
    if (!links.length) return { content: paragraph("", `It is in time already, at ${time}.`) };
    const known = links.filter((id) => network?.linkAt.has(id));
    const rows = known.map((id) => [
      action(`widen ${id}`, network.titleOf(id), () => chooseLink(id)),
      formatCapacity(network.capacity[network.linkAt.get(id)], unitless),
    ]);
    const rate = formatCapacity(roundedUp(capacity), unitless);
    const advice = `Widen ${counted(links.length, "link")} to ${rate}.`;
    return {
      content: [
        paragraph("", `${advice} It then takes ${time}, via ${via(route)}.`),
        table({ "Link to widen": "", Now: "number" }, rows),
      ],
      overlays: [{ links: route.links, colour: OTHER_ROUTE }],
      use: {
        tints: [{ colour: "low", links: known.map((id) => network.linkAt.get(id)) }],
        colours: { "to widen": "low", "the route then": OTHER_ROUTE },
      },
    };
  },
};

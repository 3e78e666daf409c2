// The Routes view: what it asks the service for, and which part shows what.

import { path, queryString } from "../common/api.js";
import { $, onChange } from "../common/dom.js";
import { Resource } from "../common/resource.js";
import { view } from "../common/view.js";
import { drawnNetwork } from "../map/drawing.js";
import { showLink } from "../map/link.js";
import { showMap } from "../map/map.js";
import { showHops, showSegments, showVerdict } from "./answer.js";
import { showChart } from "./chart.js";
import { showOverlays } from "./overlays.js";
import { Profile } from "./profile.js";
import { foldReport, showReport } from "./report.js";
import { avoided, showTransfer, sizeText } from "./transfer.js";

const detail = new Resource();
const profiles = new Resource({ prepare: (document) => new Profile(document) });
const chart = onChange(showChart);

function hint(hasPair, size) {
  if (hasPair) return Number.isNaN(size) ? "Give a size." : "Searching…";
  if (view.source) return "Now click the node to send to, or type its name.";
  return "Click two nodes on the map, or type their names. Click a link to edit it or try its failure.";
}

/** `info` is the network's entry in the catalogue. */
export function showRoutes(info) {
  const [url, stamp] = [path`v1/networks/${info.name}`, [info.created, info.version]];
  const network = drawnNetwork(info);
  detail.want(url, stamp);

  const hasPair = Boolean(view.source && view.target);
  const pair = { source: view.source, target: view.target };
  const question = { ...pair, ...avoided(network) };
  profiles.want(
    hasPair && `${url}/profile${queryString(question)}`,
    stamp,
    url + queryString(pair),
  );

  const size = showTransfer(network, profiles.value, info.unitless);
  const profile = Number.isNaN(size) ? null : profiles.value;
  const route = profile?.routeAt(size);
  $("profile").classList.toggle("blank", !profile);
  for (const id of ["answer", "hops"]) $(id).classList.toggle("stale", profiles.loading);
  showVerdict(profile, size, profiles.error ?? hint(hasPair, size));
  showHops(network, route);
  showSegments(profile, profile?.segmentAt(size));
  chart(profile, size);
  showMap(network, route, showOverlays(question, stamp, sizeText(info.unitless), route, network));
  showLink(network);
  showReport(detail.value, detail.error);
  foldReport(hasPair, info.name);
}

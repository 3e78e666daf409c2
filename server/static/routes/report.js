// The import report: what the reader found and assumed.

import { $, definitions, fill, onChange, paragraph } from "../common/dom.js";
import { formatCapacity, formatTime } from "../common/units.js";

const COUNTS = {
  nodes: "Nodes",
  links: "Links",
  components: "Connected parts",
  directed_links: "One-way links",
  parallel_links: "Extra parallel links",
  self_loops: "Self-loops",
  links_down: "Links down",
  skipped_links: "Links left out",
  estimated_links: "Links with estimates",
  non_transit_nodes: "Non-transit nodes",
  risk_groups: "Shared-risk groups",
};

function* facts(report) {
  const range = (ends, format) =>
    [...new Set((ends ?? []).map((end) => format(end, report.unitless)))].join(" to ");
  yield ["Format", [report.format, report.sheet, report.encoding].filter(Boolean).join(", ")];
  for (const [name, title] of Object.entries(COUNTS)) {
    yield [title, report[name] && report[name].toLocaleString("en")];
  }
  yield ["Capacity", range(report.capacity_range, formatCapacity)];
  yield ["Delay", range(report.delay_range, formatTime)];
  yield ["Units", report.unitless && "none stated"];
  for (const [role, column] of Object.entries(report.columns ?? {})) {
    const unit = report.units?.[role];
    yield [`Read as ${role.replaceAll("_", " ")}`, `"${column}"${unit ? `, in ${unit}` : ""}`];
  }
  yield ["Not read", report.unused_columns?.map((column) => `"${column}"`).join(", ")];
}

export const showReport = onChange((detail, error) => {
  if (!detail) return fill($("report-body"), error && paragraph("error", error.message));
  const rows = [...facts(detail.report)].filter(([, value]) => value);
  const warnings = [...detail.problems, ...(detail.report.warnings ?? [])];
  fill(
    $("report-body"),
    warnings.map((warning) => paragraph("notice", warning)),
    definitions(rows),
    !rows.length && paragraph("muted", "This network was not read from a file."),
  );
});

/** The report is open until there is a route to look at. */
export const foldReport = onChange((hasPair) => ($("report").open = !hasPair));

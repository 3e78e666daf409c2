// Instants as text, in the browser's time zone.

export const ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;

export const DATE = { month: "short", day: "numeric" };
const CLOCK = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" };

export const instant = (time) => new Date(time).toISOString();

/** As a field of the type datetime-local holds it. */
export const fieldText = (time) => d3.timeFormat("%Y-%m-%dT%H:%M")(new Date(time));

/** To the second, and with its year unless that is this one. */
export function formatInstant(time, withDate = true) {
  const date = new Date(time);
  const year = date.getFullYear() === new Date().getFullYear() ? undefined : "numeric";
  const second = date.getSeconds() ? "2-digit" : undefined;
  return date.toLocaleString([], { ...(withDate && { ...DATE, year }), ...CLOCK, second });
}

export function formatInterval({ start, end }) {
  const isOneDay = new Date(start).toDateString() === new Date(end).toDateString();
  return `${formatInstant(start)} – ${formatInstant(end, !isOneDay)}`;
}

/** The service's sentences give times in UTC. */
export const inZone = (sentence) =>
  sentence?.replace(/(\d{4}-\d\d-\d\d) (\d\d:\d\d:\d\d) UTC/g, (_, day, clock) =>
    formatInstant(`${day}T${clock}Z`),
  );

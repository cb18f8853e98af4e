// One row for each instrument, level and version, and one column an orbit.

import { counted, day, duration, element, hour, secondsBetween, table } from "./show.js";

const COLUMNS = 12;
// A longer run of orbits without any dump shares one column.
const LONGEST_HOLE = 3;

export function timeline(data) {
  if (!data.recent_orbits.length) return element("p.quiet", "Orbits appear here when the first dump arrives.");
  const columns = columnsOf(data.recent_orbits).slice(-COLUMNS);
  const head = element("tr", element("td"), columns.map(heading));
  const rows = data.instruments.flatMap((instrument) => rowsOf(instrument, columns, data));
  const grid = element("table.timeline", head, rows);
  grid.style.setProperty("--columns", columns.length);
  return [element("div.scrolls", grid), earlier(data, columns)];
}

function columnsOf(orbits) {
  const inOrder = [...orbits].sort((one, other) => secondsBetween(other.start, one.start));
  const columns = [];
  for (const [orbit, { start }] of new Map(inOrder.map((entry) => [entry.orbit, entry]))) {
    const hole = columns.length ? orbit - columns.at(-1).orbit - 1 : 0;
    if (hole > LONGEST_HOLE) columns.push({ hole });
    else for (let back = hole; back > 0; back--) columns.push({ orbit: orbit - back });
    columns.push({ orbit, start });
  }
  return columns;
}

function heading({ orbit, start, hole }) {
  if (hole) return element("th", "…", element("small", counted(hole, "orbit")));
  return element("th", String(orbit), element("small", start ? `${day(start).slice(5)} ${hour(start)}` : "–"));
}

function rowsOf(instrument, columns, data) {
  const orbits = data.recent_orbits.filter((orbit) => orbit.instrument === instrument);
  const familyOf = (orbit) => `${orbit.level} ${orbit.version}`;
  const families = [...new Set(orbits.map(familyOf))].sort();
  return (families.length ? families : [""]).map((family) => {
    const find = (column) => orbits.find((orbit) => familyOf(orbit) === family && orbit.orbit === column.orbit);
    const name = element("th", instrument, families.length > 1 && element("small", family));
    if (!columns.some(find)) return element("tr", name, element("td.quiet", { colSpan: columns.length }, "No dump for these orbits"));
    return element("tr", name, columns.map((column) => cell(find(column), data.time)));
  });
}

function cell(orbit, now) {
  if (!orbit) return element("td", element("div.bar.missing"), element("small", "no dump"));
  const state = orbit.complete ? "complete" : orbit.waiting ? "waiting" : "incomplete";
  const words = { complete: "complete", waiting: timeLeft(orbit, now), incomplete: "closed" }[state];
  const gaps = orbit.gaps.map(([from, to]) => `Missing ${hour(from)}–${hour(to)}`);
  return element(
    "td",
    { title: [...gaps, ...orbit.dumps].join("\n") },
    element(`div.bar.${state}`, orbit.gaps.map((gap) => gapIn(orbit, gap))),
    element("small", !orbit.complete && element("b", `${coverage(orbit)} `), element("span", words)),
  );
}

function gapIn(orbit, [from, to]) {
  const share = (start, end) => `${(100 * secondsBetween(start, end)) / secondsBetween(orbit.start, orbit.end)}%`;
  const gap = element("i.missing");
  Object.assign(gap.style, { left: share(orbit.start, from), width: share(from, to) });
  return gap;
}

/** The waiting orbits that have scrolled out of the timeline. */
function earlier(data, columns) {
  const orbits = data.waiting_orbits.filter((orbit) => !columns.some((column) => column.orbit === orbit.orbit));
  const rows = orbits.map((orbit) =>
    [`${orbit.instrument} ${orbit.orbit}`, `${day(orbit.start)} ${hour(orbit.start)}`, coverage(orbit), timeLeft(orbit, data.time)]
      .map((text) => element("td", text)),
  );
  return rows.length && table(["Earlier orbits still waiting", "Start (UTC)", "Covered", "Deadline"], rows);
}

const coverage = (orbit) => `${Math.min(99, Math.round(100 * orbit.coverage))} %`;

export function timeLeft(orbit, now) {
  const seconds = secondsBetween(now, orbit.deadline);
  return seconds > 0 ? `${duration(seconds)} left` : "due now";
}

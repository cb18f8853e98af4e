// Asks the daemon for its overview every two seconds, and shows it.

import { announcements, showProducts, withdrawals } from "./products.js";
import { ago, counted, day, duration, element, fill, number, secondsBetween, table } from "./show.js";
import { timeLeft, timeline } from "./timeline.js";

const REFRESH_MS = 2000;
const ANSWER_LIMIT_MS = 10_000;
// The same limits as in the alert rules, in seconds.
const ALL_SILENT = 6 * 3600;
const ONE_SILENT = 24 * 3600;

const isSilent = (station, now) => secondsBetween(station.last_dump, now) > ONE_SILENT;

/** The tone, the headline and the reasons: the worst news comes first. */
function verdict({ faults, counts, stations, time }) {
  const troubles = [
    counts.parked_jobs && `${counted(counts.parked_jobs, "job")} parked`,
    counts.retrying_jobs && `${counted(counts.retrying_jobs, "job")} failed and will be tried again`,
    counts.held_dumps && `${counted(counts.held_dumps, "dump")} held`,
    counts.damaged_products && `${counted(counts.damaged_products, "product")} damaged`,
    counts.lost_dumps && `${counted(counts.lost_dumps, "dump")} lost`,
    counts.refused_files && `${counted(counts.refused_files, "file")} refused`,
    ...stations.filter((station) => isSilent(station, time)).map(({ station }) => `${station} is silent`),
  ].filter(Boolean);
  if (faults.length === 1 && faults[0].startsWith("starting")) return ["idle", "Starting", ["The workers are warming up"]];
  if (faults.length) return ["bad", "The daemon is unhealthy", faults];
  if (counts.parked_jobs) return ["bad", "Work is stuck", troubles];
  if (!stations.length) return [troubles.length ? "warning" : "idle", "Waiting for the first dump", troubles];
  const silence = secondsBetween(stations[0].last_dump, time);
  if (silence > ALL_SILENT) return ["warning", `No dump for ${duration(silence)}`, troubles];
  const last = `Last dump ${duration(silence)} ago from ${stations[0].station}`;
  return [troubles.length ? "warning" : "good", "Data is flowing", [last, ...troubles]];
}

function showVerdict(tone, headline, reasons) {
  fill("verdict", element(`div.${tone}`, element("strong", headline), element("span", reasons.join(" · "))));
  document.title = `${headline} · Megha-Tropiques NRT`;
}

const line = (label, value, tone = "plain") => element(`li.${tone}`, element("span", label), element("b", value));

function tile(id, title, ...lines) {
  fill(id, element("h2", title), element("ul", lines.flat()));
}

function showTiles({ counts, stations, time, waiting_orbits: [next], recent_events: [latest] }) {
  const count = (label, value, tone) => line(label, number(value), value ? tone : "plain");
  const heard = stations.map((entry) =>
    line(entry.station, ago(entry.last_dump, time), isSilent(entry, time) ? "warning" : "plain"),
  );
  tile("stations", "Last dump by station", heard.length ? heard : element("li.quiet", "None heard from yet"));
  tile(
    "published", "Products",
    count("Announced", counts.announced_products),
    line("Latest", latest ? ago(latest.published, time) : "–"),
    count("Jobs in hand", counts.queued_jobs),
  );
  tile(
    "waiting", "Orbits",
    count("Waiting for dumps", counts.waiting_orbits),
    line("Next due", next ? `${next.instrument} ${next.orbit}` : "–"),
    line("Its deadline", next ? timeLeft(next, time) : "–"),
  );
  tile(
    "stuck", "Stuck",
    count("Jobs parked", counts.parked_jobs, "bad"),
    count("Jobs to be retried", counts.retrying_jobs, "warning"),
    count("Dumps held", counts.held_dumps, "warning"),
    count("Files refused", counts.refused_files, "warning"),
  );
}

function showList(id, title, advice, total, headings, rows) {
  const more = total > rows.length && element("p.quiet", `And ${number(total - rows.length)} more: see nrt status.`);
  const heading = element("div.heading", element("h2", title), element("span.quiet", advice));
  fill(id, rows.length ? [heading, table(headings, rows), more] : []);
}

function showTroubles(data) {
  const job = (tag, state) => ({ kind, subject, attempts, cause }) => [
    element("td", element(tag, state)),
    element("td", kind),
    element("td.wraps.name", subject),
    element("td", String(attempts)),
    element("td.wraps", cause),
  ];
  const file = ({ file, cause, time }) => [
    element("td.wraps.name", file),
    element("td.wraps", cause),
    time && element("td", ago(time, data.time)),
  ];
  const { counts } = data;
  const retry = ["Mend the cause, then run ", element("code", "nrt retry")];
  const jobs = [...data.parked_jobs.map(job("span.tag.bad", "parked")), ...data.retrying_jobs.map(job("span.tag.warning", "retrying"))];
  showList("jobs", "Failed jobs", retry, counts.parked_jobs + counts.retrying_jobs, ["State", "Job", "Subject", "Attempts", "Cause"], jobs);
  const release = ["Run ", element("code", "nrt release NAME"), " if a dump is sound, or add ", element("code", "--discard")];
  showList("held", "Held dumps", release, counts.held_dumps, ["File", "Cause", "Seen"], data.held_dumps.map(file));
  showList("damaged", "Damaged products", "They are made again, or withdrawn", counts.damaged_products, ["File", "Cause"], data.damaged_products.map(file));
  showList("lost-dumps", "Lost dumps", "Put them in the inbox again", counts.lost_dumps, ["File", "Cause"], data.lost_dumps.map(file));
  showList("refused", "Refused files", "A corrected file is taken up by itself", counts.refused_files, ["File", "Cause", "Seen"], data.refused_files.map(file));
  showList("set-aside", "Files set aside", "Of kinds that are not processed", counts.set_aside_files, ["File", "Reason", "Seen"], data.set_aside_files.map(file));
}

function show(data) {
  document.querySelector("main").hidden = false;
  showVerdict(...verdict(data));
  showTiles(data);
  showTroubles(data);
  fill("timeline", timeline(data));
  showProducts(data);
  fill("events", announcements(data));
  fill("withdrawn", withdrawals(data));
  fill("clock", `${day(data.time)} ${data.time.slice(11, 19)} UTC`);
  fill("version", `nrt ${data.version} · All times are UTC`);
}

async function overview() {
  const answer = await fetch("overview", { signal: AbortSignal.timeout(ANSWER_LIMIT_MS) });
  if (!answer.ok) throw new Error(answer.statusText);
  return answer.json();
}

async function refresh() {
  const data = await overview().catch(() => null);
  setTimeout(refresh, REFRESH_MS);
  document.body.classList.toggle("lost", !data);
  if (data) return show(data);
  const outdated = document.querySelector("main").hidden ? [] : ["What is shown below is out of date"];
  showVerdict("bad", "The daemon does not answer", [...outdated, "Trying again"]);
}

refresh();

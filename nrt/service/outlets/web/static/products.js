// The newest file of each product with its map, and the latest announcements.

import { ago, day, element, patch, period, table } from "./show.js";

const RETRY_MS = 30_000;
const cards = new Map();
let drawing = false;

// Relative, so that the page also works below a proxy's prefix.
const download = (file) => element("a.name", { href: `.${file.href}` }, file.name);
const mapOf = (file) => `maps/${encodeURIComponent(file.name)}.png?${file.sha256.slice(0, 12)}`;
const what = ({ scope, orbit, start }) =>
  ({ orbit: `Orbit ${orbit}`, segment: `Segment from orbit ${orbit}`, day: `Day ${day(start)}` })[scope];
const size = (bytes) => (bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`);
const notes = (file) => [
  !file.complete && element("span.tag.warning", "incomplete"),
  file.supersedes.length && element("span.tag", "re-issue"),
];
const LEVELS = ["L2", "L2B", "L3", "L1A2", "L1A3", "L1A"];
const rank = (file) => LEVELS.indexOf(file.product.split("-")[0]);
const CAUSES = { lost: "Lost here; copies are still good", retracted: "Its data were wrong" };

export function showProducts(data) {
  const files = [...data.newest_products].sort((one, other) => rank(one) - rank(other));
  const figures = files.map((file) => card(file, data.time));
  const gallery = document.getElementById("products");
  if (figures.length !== gallery.children.length || figures.some((figure) => !figure.isConnected)) {
    gallery.replaceChildren(...figures);
  }
  document.getElementById("no-products").hidden = files.length > 0;
  if (!drawing) drawMaps(files.map((file) => cards.get(file.product)));
}

function card(file, now) {
  if (!cards.has(file.product)) {
    const frame = element("a.map", element("span.quiet", "Drawing the map…"));
    cards.set(file.product, { frame, figure: element("figure", element("figcaption"), frame), failed: -Infinity });
  }
  const entry = Object.assign(cards.get(file.product), { file });
  const facts = element("span.quiet", `${what(file)} · ${ago(file.published, now)}`);
  const title = element("h3", file.product);
  patch(entry.figure.firstChild, element("div", element("div.heading", title, notes(file), facts), download(file)));
  entry.frame.classList.toggle("stale", Boolean(entry.shown) && entry.shown !== mapOf(file));
  return entry.figure;
}

/** One at a time: a browser has few connections, and the live updates need one of them. */
async function drawMaps(entries) {
  drawing = true;
  for (const entry of entries) {
    const source = mapOf(entry.file);
    if (entry.shown === source && (!entry.failed || performance.now() - entry.failed < RETRY_MS)) continue;
    const image = element("img", { src: source, alt: `Map of ${entry.file.name}` });
    const loaded = await new Promise((resolve) => {
      image.onload = () => resolve(true);
      image.onerror = () => resolve(false);
    });
    Object.assign(entry, { shown: source, failed: loaded ? 0 : performance.now() });
    entry.frame.replaceChildren(loaded ? image : element("span.quiet", "No map could be drawn. Click for the cause."));
    entry.frame.href = source;
    entry.frame.classList.remove("stale");
  }
  drawing = false;
}

export function announcements(data) {
  const rows = data.recent_events.map((file) => [
    element("td", ago(file.published, data.time)),
    element("td", file.product),
    element("td", what(file), notes(file)),
    element("td", period(file)),
    element("td.wraps", file.current ? download(file) : element("s.name", { title: "Superseded, pruned or withdrawn" }, file.name)),
    element("td", size(file.size)),
    element("td", file.current && element("a", { href: mapOf(file) }, "Map")),
  ]);
  const headings = ["Published", "Product", "Scope", "Data (UTC)", "File", "Size", ""];
  return rows.length ? [element("h2", "Latest announcements"), table(headings, rows)] : [];
}

export function withdrawals(data) {
  const rows = data.recent_withdrawals.map((file) => [
    element("td", ago(file.withdrawn, data.time)),
    element("td", file.product),
    element("td", what(file)),
    element("td.wraps", element("s.name", file.name)),
    element("td", CAUSES[file.cause]),
  ]);
  const headings = ["Withdrawn", "Product", "Scope", "File", "Cause"];
  return rows.length ? [element("h2", "Latest withdrawals"), table(headings, rows)] : [];
}

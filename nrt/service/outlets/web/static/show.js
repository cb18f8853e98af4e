// Building elements and wording times. Outside text only ever becomes a text node.

/** element("td.quiet", {title: "..."}, "text", child). The properties are optional. */
export function element(selector, ...parts) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  if (classes.length) node.className = classes.join(" ");
  if (parts[0]?.constructor === Object) Object.assign(node, parts.shift());
  node.append(...parts.flat().filter(Boolean));
  return node;
}

/** Shows the parts in the element of that id, or hides it if there are none. */
export function fill(id, ...parts) {
  const target = document.getElementById(id);
  const fresh = element("div", ...parts);
  target.hidden = !fresh.hasChildNodes();
  patch(target, fresh);
}

/** Touches only what differs, so that a selection, the focus or a scroll position outlives an update. */
export function patch(target, fresh) {
  const wanted = [...fresh.childNodes];
  while (target.childNodes.length > wanted.length) target.lastChild.remove();
  wanted.forEach((node, index) => {
    const old = target.childNodes[index];
    if (!old) target.append(node);
    else if (old.cloneNode().isEqualNode(node.cloneNode())) patch(old, node);
    else old.replaceWith(node);
  });
}

export function table(headings, rows) {
  const head = element("thead", element("tr", headings.map((heading) => element("th", heading))));
  return element("div.scrolls", element("table", head, element("tbody", rows.map((cells) => element("tr", cells)))));
}

export const secondsBetween = (from, to) => (Date.parse(to) - Date.parse(from)) / 1000;

export function duration(seconds) {
  const minutes = Math.floor(seconds / 60);
  if (minutes < 2) return `${Math.max(0, Math.round(seconds))} s`;
  if (minutes < 60) return `${minutes} min`;
  const hours = Math.floor(minutes / 60);
  return hours < 48 ? `${hours} h ${String(minutes % 60).padStart(2, "0")} min` : `${Math.floor(hours / 24)} days`;
}

export const ago = (time, now) => `${duration(secondsBetween(time, now))} ago`;
export const day = (time) => time.slice(0, 10);
export const hour = (time) => time.slice(11, 16);
export const period = (file) => `${day(file.start)} ${hour(file.start)}–${hour(file.end)}`;
export const number = (count) => count.toLocaleString("en");
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

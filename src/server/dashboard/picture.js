// Draws a node's neighbourhood in columns: the node, its neighbours, the nodes one step further
// that a reason goes through, and the recommendations. Every solid line is an edge of the graph.
// A dashed one comes straight from a follower.

import { svg } from "./dom.js";

const ROW_HEIGHT = 32;
const TOP = 36;
const LEAST_ROWS = 5;
const MOST_BETWEEN = 13;
const LETTER_WIDTH = 7.5;

// For each link, the inner nodes of the paths that its reason names. Every link keeps its first
// path; further ones are taken while they fit.
function choosePaths(links) {
  const named = links.map(({ mutual, path = [] }) =>
    path.length > 0 ? [path] : mutual.map((id) => [id]),
  );
  const neighbours = new Set(named.flatMap((paths) => paths[0]?.[0] ?? []));
  for (const [id] of named.flat()) {
    if (neighbours.size < MOST_BETWEEN) neighbours.add(id);
  }
  return named.flatMap((paths, rank) =>
    paths.filter(([id]) => neighbours.has(id)).map((inner) => ({ rank, inner })),
  );
}

// The ids at one step of the paths, ordered by the mean rank that they lead to: few lines cross.
function idsAt(step, paths) {
  const ranks = new Map();
  for (const { rank, inner } of paths) {
    if (step < inner.length) ranks.set(inner[step], [...(ranks.get(inner[step]) ?? []), rank]);
  }
  const mean = (id) => ranks.get(id).reduce((a, b) => a + b) / ranks.get(id).length;
  return [...ranks.keys()].sort((a, b) => mean(a) - mean(b));
}

function cut(id, letters) {
  const all = [...id];
  return all.length > letters ? `${all.slice(0, letters - 1).join("")}…` : id;
}

function curve(a, b) {
  const middle = (a.x + b.x) / 2;
  return `M${a.x} ${a.y}C${middle} ${a.y} ${middle} ${b.y} ${b.x} ${b.y}`;
}

function drawNode(id, { x, y }, kind, letters) {
  const label = {
    centre: { x: x - 8, y: y - 15, "font-weight": 600 },
    between: { x, y: y - 8, "text-anchor": "middle", "font-size": 11 },
    recommended: { x: x + 12, y: y + 4 },
  }[kind];
  const r = { centre: 9, between: 5, recommended: 7 }[kind];
  return svg(
    "g",
    { class: kind, "data-node": id },
    svg("title", {}, id),
    svg("circle", { cx: x, cy: y, r }),
    svg("text", label, cut(id, letters)),
  );
}

function neighboursTitle(shown, degree) {
  if (degree === undefined) return "Mutual neighbours";
  return shown < degree ? `${shown} of its neighbours` : "Neighbours";
}

// Only the list of an index comes with `degree` and `neighbors`.
export function drawPicture(picture, { degree, neighbors = [], list }) {
  const paths = choosePaths(list.links);
  const near = paths.length > 0 ? idsAt(0, paths) : neighbors;
  const columns = [
    { kind: "centre", ids: [list.node], title: "" },
    { kind: "between", ids: near, title: neighboursTitle(near.length, degree) },
    { kind: "between", ids: idsAt(1, paths), title: "" },
    { kind: "recommended", ids: list.links.map(({ node }) => node), title: "Recommended" },
  ].filter(({ ids }) => ids.length > 0);

  const width = picture.getBoundingClientRect().width;
  const labelWidth = Math.min(100, width / 5);
  const step = (width - labelWidth - 10) / Math.max(1, columns.length - 1);
  const height = ROW_HEIGHT * Math.max(LEAST_ROWS, list.links.length);
  const place = new Map();
  const nodes = columns.flatMap(({ kind, ids, title }, column) => {
    const x = 10 + column * step;
    const letters = Math.floor(
      (kind === "recommended" ? labelWidth - 12 : Math.min(step * 0.8, 110)) / LETTER_WIDTH,
    );
    return [
      svg("text", { class: "title", x, y: 13, "text-anchor": "middle" }, title),
      ...ids.map((id, row) => {
        const point = { x, y: TOP + (height * (row + 0.5)) / ids.length };
        place.set(
          `${column === columns.length - 1 && kind === "recommended" ? "end" : column} ${id}`,
          point,
        );
        return drawNode(id, point, kind, letters);
      }),
    ];
  });

  const routes = paths.length > 0 ? paths : near.map((id) => ({ inner: [id] }));
  const followers = list.links.flatMap(({ reason }, rank) =>
    reason === "follows_you" ? { rank, inner: [] } : [],
  );
  const lines = [...routes, ...followers].map(({ rank, inner }) => {
    const points = [list.node, ...inner].map((id, column) => place.get(`${column} ${id}`));
    if (rank !== undefined) points.push(place.get(`end ${list.links[rank].node}`));
    const d = points.slice(1).map((point, i) => curve(points[i], point));
    const kind = inner.length > 0 ? "edges" : "follows";
    return svg("path", { class: kind, d: d.join(""), "data-rank": rank ?? "" });
  });
  picture.setAttribute("height", TOP + height);
  picture.replaceChildren(svg("svg", { class: "lines", overflow: "visible" }, ...lines), ...nodes);
}

// Lights the paths to the link of that rank, and brings them to the front.
export function lightPaths(picture, rank) {
  for (const path of picture.querySelectorAll("path")) {
    if (path.classList.toggle("lit", path.dataset.rank === String(rank)))
      path.parentNode.append(path);
  }
}

// One node's recommendations or its list by an index, with reasons and a picture. The address's
// fragment holds the query, so a look-up can be shared and the back button works. The token stays
// in this tab.

import { get } from "./api.js";
import { byId, html, showEmpty } from "./dom.js";
import { counted, whole } from "./format.js";
import { drawPicture, lightPaths } from "./picture.js";

const INDICES = ["ra", "aa", "cn", "cra", "cra-full"].flatMap((name) => [
  name,
  `cf-${name}`,
  `scf-${name}`,
]);

const REASONS = {
  follows_you: "a follower",
  similar: "similar: three steps away",
  trending: "trending",
  active: "recently active",
  popular: "popular",
};

const query = byId("query").elements;
let examples = [];
let answer = null;
let latestRequest = 0;
let sampling = false;

function nodeButton(id) {
  return html("button", { type: "button", class: "id", title: id, "data-node": id }, id);
}

const separated = (items, separator) =>
  items.flatMap((item, i) => (i > 0 ? [separator, item] : [item]));

// A link of Recommend has a `reason`, and one of an index has a `path`.
function why({ reason, mutual_count: count, mutual, path = [] }) {
  const words = REASONS[reason];
  if (count > 0) {
    return [
      words ? `${words}; ` : "",
      `${whole(count)} mutual: `,
      ...separated(mutual.map(nodeButton), ", "),
      count > mutual.length ? ", …" : "",
    ];
  }
  return path.length > 0 ? ["via ", ...separated(path.map(nodeButton), " → ")] : [words ?? ""];
}

function linkRow(link, rank, links) {
  const bar = html("span", { class: "bar" });
  bar.style.width = `${(100 * link.score) / (links[0].score || 1)}%`;
  const score = link.score >= 1000 ? whole(link.score) : link.score.toPrecision(3);
  const row = html(
    "tr",
    {},
    html("td", {}, nodeButton(link.node)),
    html(
      "td",
      {},
      html(
        "div",
        { class: "score" },
        html("span", {}, score),
        html("span", { class: "track" }, bar),
      ),
    ),
    html("td", { class: "detail" }, ...why(link)),
  );
  for (const event of ["pointerenter", "focusin"]) row.addEventListener(event, () => light(rank));
  return row;
}

function light(rank) {
  for (const [i, row] of [...byId("links").rows].entries()) row.classList.toggle("lit", i === rank);
  lightPaths(byId("picture"), rank);
}

function showOnly(id) {
  for (const part of ["unlock", "lookup-empty", "answer"]) byId(part).hidden = part !== id;
}

function showMessage(title, ...text) {
  showEmpty(byId("lookup-empty"), title, ...text);
  showOnly("lookup-empty");
}

function factsOf({ degree, list }) {
  const version = `version ${whole(list.version)}`;
  if (list.ranker) {
    return [...(list.known ? [] : ["a new user"]), `recommended by ${list.ranker}`, version];
  }
  const sampled = list.exact ? [] : ["from a sample"];
  return [counted(degree, "neighbour"), list.index, version, ...sampled];
}

function showAnswer() {
  const { list } = answer;
  if (!list.known && !list.ranker) {
    showMessage(
      "No such node",
      html("bdi", {}, `“${list.node}”`),
      " has no edge, so an index has nothing to go by.",
    );
    return;
  }
  byId("summary").replaceChildren(
    html("b", {}, html("bdi", {}, list.node)),
    ` · ${factsOf(answer).join(" · ")}`,
  );
  const nobody = list.ranker ? "Nobody is left to suggest." : "No unlinked node scores above zero.";
  const none = html("tr", {}, html("td", { colspan: 3, class: "detail" }, nobody));
  byId("links").replaceChildren(...(list.links.length > 0 ? list.links.map(linkRow) : [none]));
  showOnly("answer");
  drawPicture(byId("picture"), answer);
  lightPaths(byId("picture"), 0);
}

function showFailure(error) {
  if (error.status === 401 || (error.status === 403 && sessionStorage.getItem("token"))) {
    byId("unlock-note").textContent = sessionStorage.getItem("token")
      ? "The daemon refused that token."
      : "It is a line of the daemon's --read-token-file, and is kept only in this tab.";
    sessionStorage.removeItem("token");
    showOnly("unlock");
  } else {
    showMessage("The look-up failed", error.status ? error.message : "The daemon does not answer.");
  }
}

const read = (route, params) => get(route, params, { token: sessionStorage.getItem("token") });

async function lookUp() {
  const params = new URLSearchParams(location.hash.slice(1));
  const node = params.get("node") ?? examples[0];
  const index = params.get("index") ?? "";
  if (node === undefined) {
    showMessage("No nodes yet", "A node exists once it has an edge.");
    return;
  }
  if (params.has("node")) query.node.value = node;
  if ([...query.index.options].some(({ value }) => value === index)) query.index.value = index;
  const request = ++latestRequest;
  try {
    const response = index
      ? await read("api/node", { node, index })
      : { list: await read("v1/recommend", { node }) };
    if (request !== latestRequest) return;
    answer = response;
    showAnswer();
  } catch (error) {
    if (request === latestRequest) showFailure(error);
  }
}

function goTo(node) {
  const params = new URLSearchParams({ node });
  if (query.index.value) params.set("index", query.index.value);
  if (location.hash === `#${params}`) lookUp();
  else location.hash = params;
}

async function start() {
  try {
    examples = await read("api/sample");
    byId("examples").replaceChildren(...examples.map(nodeButton));
    await lookUp();
  } catch (error) {
    showFailure(error);
    // Only a new token can help against a refusal.
    if (error.status === 401 || error.status === 403) return;
  }
  sampling = false;
}

// Fetches some nodes to start from, as soon as the graph has any.
export function prepareLookUp({ status }) {
  const offered = [...query.index.options].some(({ value }) => value === status.default_index);
  if (!offered) query.index.append(html("option", {}, status.default_index));
  if (examples.length > 0 || sampling) return;
  if (Number(status.edges) > 0) {
    sampling = true;
    start();
  } else if (latestRequest === 0) {
    lookUp();
  }
}

query.index.append(...["auto", ...INDICES].map((name) => html("option", {}, name)));
query.index.addEventListener("change", () => answer && goTo(answer.list.node));

byId("query").addEventListener("submit", (event) => {
  event.preventDefault();
  goTo(query.node.value);
});

byId("unlock").addEventListener("submit", (event) => {
  event.preventDefault();
  sessionStorage.setItem("token", event.target.elements.token.value.trim());
  event.target.reset();
  start();
});

byId("lookup").addEventListener("click", ({ target }) => {
  const node = target.closest("[data-node]")?.dataset.node;
  if (node !== undefined) goTo(node);
});

byId("picture").addEventListener("pointerover", ({ target }) => {
  const id = target.closest(".recommended")?.dataset.node;
  if (id !== undefined) light(answer.list.links.findIndex(({ node }) => node === id));
});

addEventListener("hashchange", lookUp);
addEventListener("resize", () => byId("answer").hidden || showAnswer());

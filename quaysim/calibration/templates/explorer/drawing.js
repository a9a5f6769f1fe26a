// The network as cards with bars, and the edges between them. Names are only ever set as text.

const byId = (id) => document.getElementById(id);
const counted = (count) => count.toLocaleString("en");

// A child that is a string becomes a text node.
function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

// Only what is certain reads 100, and only what is impossible 0.
function percent(p, digits = 0) {
  const text = (100 * p).toFixed(digits), step = 10 ** -digits;
  if (Number(text) === 0 && p > 0) return `<${step.toFixed(digits)}`;
  if (Number(text) === 100 && p < 1 - 1e-12) return `>${(100 - step).toFixed(digits)}`;
  return text;
}

function setBar(bar, p, digits = 0) {
  bar.textContent = p === undefined ? "–" : percent(p, digits);
  bar.style.setProperty("--p", p ?? 0);
  bar.dataset.p = p ?? "";
  return bar;
}

// A long name may break after each underscore.
function breakable(name) {
  return name.split(/(?<=_)/).flatMap((part) => [part, make("wbr")]);
}

function cardOf(model, node, { toggle, open }) {
  const { name, states, meanings, rows } = model.nodes[node];
  const title = make("button", { className: "name", onclick: () => open(node) }, ...breakable(name));
  title.setAttribute("aria-label", `${name}: open its table`);
  const buttons = states.map((state, at) =>
    make(
      "button",
      { className: "state", title: `${state} ${meanings[at]}`.trim(), tabIndex: at ? -1 : 0, onclick: () => toggle(node, at) },
      make("span", {}, model.nodes[node].labels[at]),
      ...model.sources.map((source) => make("span", { className: `bar ${source}` })),
    ),
  );
  // Tab goes from node to node, and the arrows from state to state.
  buttons.forEach((button, at) => {
    button.onkeydown = (event) => {
      const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
      if (!step) return;
      event.preventDefault();
      buttons.at((at + step) % buttons.length).focus();
    };
  });
  const card = make("div", { className: rows.length ? "card audited" : "card" }, title, ...buttons);
  card.setAttribute("role", "group");
  card.setAttribute("aria-label", name);
  return { card, buttons };
}

// A column for each layer. An edge that crosses a column passes through a gap kept for it.
function drawNetwork(model, actions) {
  const cards = model.nodes.map((_, node) => cardOf(model, node, actions));
  const stops = new Map(model.nodes.map(({ point }, node) => [String(point), cards[node].card]));
  for (const point of model.edges.flat()) {
    if (!stops.has(String(point))) stops.set(String(point), make("div", { className: "gap" }));
  }
  const points = [...stops.keys()].map((key) => key.split(",").map(Number)), columns = [];
  for (const point of points.sort((a, b) => a[1] - b[1])) {
    (columns[point[0]] ??= make("div", { className: "layer" })).append(stops.get(String(point)));
  }
  const board = byId("board"), ways = model.edges.map((way) => way.map((point) => stops.get(String(point))));
  board.style.setProperty("--sources", model.sources.length);
  board.append(...columns);
  new ResizeObserver(() => drawEdges(ways)).observe(board);
  return { cards, ways };
}

function drawEdges(ways) {
  const paths = { edges: "", "open-edges": "" };
  for (const way of ways) {
    const [first, ...rest] = way.map((stop) => ({
      left: stop.offsetLeft,
      right: stop.offsetLeft + stop.offsetWidth,
      y: stop.offsetTop + stop.offsetHeight / 2,
    }));
    let path = `M${first.right} ${first.y}`, from = first;
    for (const to of rest) {
      const middle = (from.right + to.left - 6) / 2;
      path += `C${middle} ${from.y} ${middle} ${to.y} ${to.left - 6} ${to.y}`;
      path += to === rest.at(-1) ? "h6m-5 -3l5 3l-5 3" : `H${to.right}`;
      from = to;
    }
    paths[[way[0], way.at(-1)].some((card) => card.classList.contains("open")) ? "open-edges" : "edges"] += path;
  }
  for (const [id, path] of Object.entries(paths)) byId(id).setAttribute("d", path);
}

function fillCards(model, cards, given, answers) {
  cards.forEach(({ card, buttons }, node) => {
    card.classList.toggle("given", given.has(node));
    buttons.forEach((button, state) => {
      const bars = answers.map((answer, at) => setBar(button.children[at + 1], answer?.posteriors[node]?.[state]));
      const read = bars.map((bar, at) => `${model.sources[at]} ${bar.dataset.p ? `${bar.textContent}%` : "no answer"}`);
      button.setAttribute("aria-label", `${model.nodes[node].states[state]}: ${read.join(", ")}`);
      button.setAttribute("aria-pressed", given.get(node) === state);
    });
  });
}

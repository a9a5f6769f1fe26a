// The evidence and the open node, and what each control does to them.

// One answer for each of the model's sources. That of a network is null if the evidence is impossible.
function answersTo(model, given) {
  const answers = model.networks.map((network) => infer(network, given));
  if (!model.windows) return answers;
  const chosen = agreeing(model.windows, given);
  const found = model.nodes.map(({ states }, node) => sharesOf(model.windows, chosen, node, states.length));
  return [...answers, { count: chosen.length, found, posteriors: found.map((own) => own?.shares) }];
}

function explore(model) {
  const explorer = byId("explorer"), dialog = byId("node");
  let given = new Map(), answers, waiting;
  const { cards, ways } = drawNetwork(model, { toggle, open });

  function toggle(node, state) {
    const next = new Map(given);
    if (given.get(node) === state) next.delete(node);
    else next.set(node, state);
    byId("scenario").value = "";
    ask(next);
  }

  // The pause lets the page show that it is busy, and lets quick clicks share one inference.
  function ask(evidence) {
    given = evidence;
    explorer.setAttribute("aria-busy", true);
    clearTimeout(waiting);
    waiting = setTimeout(answer, 30);
  }

  function answer() {
    answers = answersTo(model, given);
    fillCards(model, cards, given, answers);
    const chips = [...given].map(([node, state]) => {
      const text = described(evidenceOf(model, [[node, state]]));
      const remove = () => {
        toggle(node, state);
        byId("clear").focus({ preventScroll: true });
      };
      const chip = make("button", { className: "chip", onclick: remove }, `${text} ×`);
      chip.setAttribute("aria-label", `Remove ${text}`);
      return chip;
    });
    byId("evidence").replaceChildren(...chips);
    byId("status").textContent = statusOf(model, given, answers);
    byId("status").classList.toggle("impossible", answers.includes(null));
    byId("command").textContent = asCommand(model, given);
    byId("study-lines").textContent = asStudyLines(model, given);
    byId("copied").textContent = "";
    watch();
    explorer.setAttribute("aria-busy", false);
  }

  function watch() {
    const node = Number(byId("watched").value);
    cards.forEach(({ card }, at) => card.classList.toggle("open", at === node));
    drawEdges(ways);
    byId("answer").replaceChildren(answerTable(model, node, answers));
  }

  function open(node) {
    byId("node-name").textContent = model.nodes[node].name;
    byId("node-body").replaceChildren(
      make("p", {}, model.nodes[node].meaning),
      make("div", { className: "wide answer" }, answerTable(model, node, answers)),
      ...nodeTable(model, node, given),
    );
    dialog.showModal();
  }

  byId("watched").append(...model.nodes.map(({ name }, node) => new Option(name, node, false, node === model.target)));
  byId("watched").onchange = watch;
  byId("scenario").append(...model.scenarios.map(({ name }, at) => new Option(name, at)));
  byId("scenario").onchange = ({ target }) => ask(new Map(model.scenarios[target.value]?.given));
  byId("clear").onclick = () => {
    byId("scenario").value = "";
    ask(new Map());
  };
  byId("copy-command").onclick = () => copy(byId("command"));
  byId("copy-study-lines").onclick = () => copy(byId("study-lines"));
  byId("close").onclick = () => dialog.close();
  explorer.hidden = false;
  answer();
}

readModel()
  .then(explore)
  .then(() => byId("no-explorer").remove())
  .catch((error) => {
    byId("no-explorer").textContent = `The explorer could not start in this browser: ${error.message}`;
    throw error;
  });

// The answer for one node, its table, and the scenario as text to copy.

const MOST_ROWS = 300;

function tableOf(head, rows) {
  const cell = (tag) => (content) => make(tag, {}, ...[content].flat());
  const body = rows.map(({ cells, marked }) => make("tr", { className: marked ? "marked" : "" }, ...cells.map(cell("td"))));
  return make("table", {}, make("tr", {}, ...head.map(cell("th"))), ...body);
}

function evidenceOf(model, given) {
  return [...given].map(([node, state]) => [model.nodes[node].name, model.nodes[node].states[state]]);
}

const described = (pairs) => pairs.map((pair) => pair.join("=")).join(", ");

// The node's states, with each source's answer side by side.
function answerTable(model, node, answers) {
  const { states, meanings } = model.nodes[node], found = model.windows && answers.at(-1).found[node];
  const intervals = found && intervalsOf(model.windows, found, model.level);
  const rows = states.map((state, at) => {
    const bars = model.sources.map((source, column) =>
      setBar(make("span", { className: `bar ${source}` }), answers[column]?.posteriors[node]?.[at], 1),
    );
    const cells = [[state, " ", make("small", {}, meanings[at])], ...bars];
    if (intervals) {
      const range = make("small", { className: "interval" }, intervals[at].map((p) => (100 * p).toFixed(1)).join(" to "));
      [range.dataset.low, range.dataset.high] = intervals[at];
      cells.push(range);
    }
    return { cells };
  });
  const count = found?.used.length ?? 0, windows = `${counted(count)} window${count === 1 ? "" : "s"}`;
  const head = model.sources.map((source) => (source === "windows" ? windows : source));
  return tableOf([`${model.nodes[node].name}, %`, ...head, ...(intervals ? ["interval"] : [])], rows);
}

function statusOf(model, given, answers) {
  const evidence = described(evidenceOf(model, given));
  const sentences = [], chances = [];
  model.networks.forEach(({ name }, at) => {
    if (answers[at]) chances.push(`${Number((100 * answers[at].chance).toPrecision(3))}% (${name})`);
    else sentences.push(`The evidence ${evidence} is impossible in the ${name} network.`);
  });
  if (given.size && chances.length) sentences.push(`Chance of the evidence: ${chances.join(", ")}.`);
  if (model.windows) {
    const count = answers.at(-1).count, few = count && count < model.enough ? ", too few to judge by" : "";
    if (given.size) sentences.push(`Windows that agree: ${counted(count)} of ${counted(model.windows.weight.length)}${few}.`);
  }
  // Only a node with parents is also a sign of something else, so that seeing it differs from setting it.
  const signs = [...given.keys()].filter((node) => model.networks.some(({ tables }) => tables[node].nodes.length > 1));
  if (signs.length) {
    const names = signs.map((node) => model.nodes[node].name).join(", ");
    sentences.push(`This is what goes with seeing ${names}, not the effect of changing it. For that, use query --do.`);
  }
  return sentences.join(" ").trim() || "No evidence is set. Choose a state of any node.";
}

// The rows that were judged, or for any other node the expert's table as it stands.
function nodeTable(model, node, given) {
  const { states, rows, judged } = model.nodes[node], evidence = new Map(evidenceOf(model, given));
  const shares = (row) => (row ? Array.from(row, (p) => percent(p)).join(" / ") : "");
  const applies = (pairs) =>
    pairs.some(([name]) => evidence.has(name)) &&
    pairs.every(([name, own]) => !evidence.has(name) || [own].flat().includes(evidence.get(name)));
  let head, shown, count = judged;
  if (count) {
    head = ["Given", "Verdict", "Expert, %", "Windows, %", "Count"];
    shown = rows.map((row) => {
      const verdict = [make("span", { className: `verdict ${row.verdict}` }, row.verdict.replace("_", " "))];
      if (row.grounds) verdict.push(make("br", {}), make("small", {}, row.grounds));
      const cells = [row.label, verdict, shares(row.assumed), shares(row.observed), counted(row.windows)];
      return { cells, marked: applies(row.given) };
    });
  } else {
    const table = model.networks[0].tables[node];
    count = table.values.length / states.length;
    head = ["Given", "Expert, %"];
    shown = Array.from({ length: Math.min(count, MOST_ROWS) }, (_, row) => {
      const start = row * states.length;
      const pairs = table.nodes.slice(0, -1).map((parent, at) => {
        const own = model.nodes[parent];
        return [own.name, own.states[Math.floor(start / table.strides[at]) % own.states.length]];
      });
      const cells = [described(pairs) || "prior", shares(table.values.subarray(start, start + states.length))];
      return { cells, marked: applies(pairs) };
    });
  }
  const notes = [
    `Chances are listed as ${states.join(" / ")}.`,
    rows.length ? "These rows were judged on the windows of the fit." : "This table is not judged.",
    shown.some((row) => row.marked) ? "Shaded rows agree with the evidence." : "",
    count > shown.length ? `Only ${counted(shown.length)} of its ${counted(count)} rows are shown.` : "",
  ];
  return [make("p", { className: "quiet" }, notes.join(" ")), make("div", { className: "wide" }, tableOf(head, shown))];
}

function asCommand(model, given) {
  const quoted = (word) => (/^[\w=.,+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);
  return [model.command, ...evidenceOf(model, given).map((pair) => `--given ${quoted(pair.join("="))}`)].join(" ");
}

function asStudyLines(model, given) {
  const pairs = evidenceOf(model, given), key = (name) => (/^[\w-]+$/.test(name) ? name : JSON.stringify(name));
  const name = [...described(pairs)].slice(0, 200).join("") || "No evidence";
  const entries = pairs.map(([node, state]) => `${key(node)} = ${JSON.stringify(state)}`);
  return `[[scenario]]\nname = ${JSON.stringify(name)}\ngiven = { ${entries.join(", ")} }\n`;
}

async function copy(source) {
  getSelection().selectAllChildren(source);
  try {
    await navigator.clipboard.writeText(source.textContent);
    byId("copied").textContent = "Copied.";
  } catch {
    byId("copied").textContent = "The browser would not copy it. It is selected, for you to copy.";
  }
}

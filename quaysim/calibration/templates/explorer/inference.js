// Exact inference: variable elimination with a backward pass, as in bn/elimination.py.
// Nodes are numbers. A factor is { nodes, strides, start, values }, and `given` maps nodes to states.

// So many combinations of states are worked through in one tight loop.
const BLOCK = 1024;

function factorOver(nodes, sizes, values) {
  const strides = [];
  let length = 1;
  for (let at = nodes.length - 1; at >= 0; at--) {
    strides[at] = length;
    length *= sizes[nodes[at]];
  }
  return { nodes, strides, start: 0, values: values ?? new Float64Array(length) };
}

function strideOf(factor, node) {
  return factor.strides[factor.nodes.indexOf(node)] ?? 0;
}

// The part of a table that agrees with the evidence. No number is copied.
function cutDown(table, given) {
  const nodes = table.nodes.filter((node) => !given.has(node));
  let start = 0;
  for (const [node, state] of given) start += state * strideOf(table, node);
  return { nodes, strides: nodes.map((node) => strideOf(table, node)), start, values: table.values };
}

// Where each combination of the nodes' states lies in a factor, the last node varying fastest.
function placesIn(factor, nodes, sizes, start) {
  let places = Int32Array.of(start);
  for (const node of nodes) {
    const size = sizes[node], stride = strideOf(factor, node), before = places;
    places = new Int32Array(before.length * size);
    for (let at = 0, to = 0; at < before.length; at++) {
      for (let state = 0; state < size; state++) places[to++] = before[at] + state * stride;
    }
  }
  return places;
}

function multiply(product, values, start, places) {
  for (let at = 0; at < product.length; at++) product[at] *= values[start + places[at]];
}

function addTo(product, values, start, places) {
  for (let at = 0; at < product.length; at++) values[start + places[at]] += product[at];
}

// Add the product of the factors to each of the sums. The whole product is never held, since it
// can have more numbers than a phone has room for.
function sumProduct(nodes, sizes, factors, sums) {
  let split = nodes.length - 1, length = sizes[nodes[split]];
  while (split > 0 && length * sizes[nodes[split - 1]] <= BLOCK) length *= sizes[nodes[--split]];
  const walk = (factor) => ({
    values: factor.values,
    outer: placesIn(factor, nodes.slice(0, split), sizes, factor.start),
    inner: placesIn(factor, nodes.slice(split), sizes, 0),
  });
  const read = factors.map(walk), written = sums.map(walk), product = new Float64Array(length);
  for (let block = 0; block < read[0].outer.length; block++) {
    product.fill(1);
    for (const { values, outer, inner } of read) multiply(product, values, outer[block], inner);
    for (const { values, outer, inner } of written) addTo(product, values, outer[block], inner);
  }
}

// So that much evidence cannot underflow. Returns the largest value, which has become 1.
function scaleToLargest(values) {
  let largest = 0;
  for (let at = 0; at < values.length; at++) if (values[at] > largest) largest = values[at];
  if (largest > 0) for (let at = 0; at < values.length; at++) values[at] /= largest;
  return largest;
}

function divide(values, by) {
  for (let at = 0; at < values.length; at++) if (by[at] > 0) values[at] /= by[at];
}

// Every node's distribution and the chance of the evidence, or null if the evidence is impossible.
function infer({ sizes, tables, order }, given) {
  const free = order.filter((node) => !given.has(node));
  const rank = new Map(free.map((node, at) => [node, at]));
  const buckets = free.map((node) => ({ node, factors: [], senders: [] }));
  let logChance = 0;

  function file(factor, sender) {
    if (!factor.nodes.length) {
      logChance += Math.log(factor.values[factor.start]);
      return;
    }
    const bucket = buckets[Math.min(...factor.nodes.map((node) => rank.get(node)))];
    bucket.factors.push(factor);
    if (sender) bucket.senders.push(sender);
  }

  for (const table of tables) file(cutDown(table, given));
  for (const bucket of buckets) {
    const all = new Set(bucket.factors.flatMap((factor) => factor.nodes));
    bucket.nodes = [...all].sort((a, b) => rank.get(a) - rank.get(b));
    bucket.message = factorOver(bucket.nodes.slice(1), sizes);
    sumProduct(bucket.nodes, sizes, bucket.factors, [bucket.message]);
    logChance += Math.log(scaleToLargest(bucket.message.values));
    file(bucket.message, bucket);
  }
  if (logChance === -Infinity) return null;

  const posteriors = [];
  for (const [node, state] of given) {
    posteriors[node] = new Float64Array(sizes[node]);
    posteriors[node][state] = 1;
  }
  for (const bucket of buckets.reverse()) {
    const own = factorOver([bucket.node], sizes);
    const replies = bucket.senders.map((sender) => factorOver(sender.message.nodes, sizes));
    sumProduct(bucket.nodes, sizes, bucket.factors, [own, ...replies]);
    const total = own.values.reduce((a, b) => a + b);
    posteriors[bucket.node] = own.values.map((value) => value / total);
    bucket.senders.forEach((sender, at) => {
      divide(replies[at].values, sender.message.values); // a sender must not hear its own message
      scaleToLargest(replies[at].values);
      sender.factors.push(replies[at]);
    });
  }
  return { posteriors, chance: Math.exp(logChance) };
}

// Shares among the windows that agree with the evidence, with the intervals of calibration/tally.py.

const sum = (values) => values.reduce((a, b) => a + b, 0);

// Stirling's series, after a shift to where it is accurate.
function logGamma(x) {
  let shift = 1;
  for (; x < 15; x++) shift *= x;
  const series = 1 / (12 * x) - 1 / (360 * x ** 3) + 1 / (1260 * x ** 5);
  return (x - 0.5) * Math.log(x) - x + Math.log(2 * Math.PI) / 2 + series - Math.log(shift);
}

// The beta distribution function, from its continued fraction by Lentz's method.
function betaBelow(x, a, b) {
  if (x > (a + 1) / (a + b + 2)) return 1 - betaBelow(1 - x, b, a);
  let fraction = 1, c = 1, d = 0;
  for (let step = 1; step < 10000; step++) {
    const m = step >> 1, above = step % 2 ? -(a + m) * (a + b + m) : m * (b - m);
    const term = (above * x) / ((a + step - 1) * (a + step));
    d = 1 / (1 + term * d || 1e-300);
    c = 1 + term / c || 1e-300;
    fraction *= c * d;
    if (Math.abs(c * d - 1) < 1e-12) break;
  }
  const logBeta = logGamma(a) + logGamma(b) - logGamma(a + b);
  return Math.exp(a * Math.log(x) + b * Math.log1p(-x) - logBeta) / (a * fraction);
}

function betaQuantile(share, a, b) {
  let low = 0, high = 1;
  for (let step = 0; step < 40; step++) {
    const middle = (low + high) / 2;
    if (betaBelow(middle, a, b) < share) low = middle;
    else high = middle;
  }
  return (low + high) / 2;
}

// The numbers of the windows that agree with the evidence.
function agreeing(windows, given) {
  let chosen = Int32Array.from(windows.weight.keys());
  for (const [node, state] of given) chosen = chosen.filter((at) => windows.codes[node][at] === state);
  return chosen;
}

// A node's shares among the chosen windows that record it, or null if none does.
function sharesOf(windows, chosen, node, size) {
  const sums = new Float64Array(size), codes = windows.codes[node];
  const used = chosen.filter((at) => codes[at] >= 0);
  for (const at of used) sums[codes[at]] += windows.weight[at];
  const total = sum(sums);
  return used.length ? { node, used, total, shares: sums.map((own) => own / total) } : null;
}

// How many independent, equally weighted windows would say as much.
function effectiveCount(windows, { node, used, total, shares }, { alpha, z }) {
  const blocks = new Map();
  let squares = 0;
  for (const at of used) {
    const block = windows.block ? windows.block[at] : at;
    if (!blocks.has(block)) blocks.set(block, new Array(shares.length).fill(0));
    blocks.get(block)[windows.codes[node][at]] += windows.weight[at];
    squares += windows.weight[at] ** 2;
  }
  const cells = [...blocks.values()], totals = cells.map(sum);
  let n = total ** 2 / squares;
  shares.forEach((p, state) => {
    const spread = sum(cells.map((cell, at) => (cell[state] - p * totals[at]) ** 2));
    if (p > 1e-12 && p < 1 - 1e-12 && spread > 0) n = Math.min(n, (p * (1 - p) * total ** 2) / spread);
  });
  if (!windows.block) return n;
  // An allowance for a variance that is judged from few blocks (Korn and Graubard 1998).
  const count = total ** 2 / sum(totals.map((own) => own ** 2)), freedom = Math.max(count - 1, 0.5);
  if (count < 2 || Math.max(...shares) > 1 - 1e-12) n = Math.min(n, count);
  const tSquared = freedom * (1 / betaQuantile(alpha, freedom / 2, 0.5) - 1);
  return Math.max((n * z ** 2) / tSquared, Math.min(count, n));
}

// Clopper-Pearson bounds on each share.
function intervalsOf(windows, found, level) {
  const n = effectiveCount(windows, found, level), tail = level.alpha / 2;
  return Array.from(found.shares, (p) => {
    const hits = p * n, misses = (1 - p) * n;
    return [
      hits > 1e-9 ? betaQuantile(tail, hits, misses + 1) : 0,
      misses > 1e-9 ? betaQuantile(1 - tail, hits + 1, misses) : 1,
    ];
  });
}

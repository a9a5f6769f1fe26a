// Unpack what calibration/explorer.py put in the page.

async function unpack(text, Numbers) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Numbers(await new Response(stream).arrayBuffer());
}

async function unpackNetwork({ name, sizes, families, order, values }) {
  const all = await unpack(values, Float64Array);
  let used = 0;
  const tables = families.map((family) => {
    const length = family.reduce((product, node) => product * sizes[node], 1);
    return factorOver(family, sizes, all.subarray(used, (used += length)));
  });
  return { name, sizes, order, tables };
}

async function unpackWindows(packed, nodes) {
  const weight = await unpack(packed.weight, Float64Array), all = await unpack(packed.codes, Int16Array);
  return {
    weight,
    codes: nodes.map((_, node) => all.subarray(node * weight.length, (node + 1) * weight.length)),
    block: packed.block && (await unpack(packed.block, Int32Array)),
  };
}

async function readModel() {
  const model = JSON.parse(document.getElementById("explorer-data").textContent);
  model.networks = await Promise.all(model.networks.map(unpackNetwork));
  model.windows &&= await unpackWindows(model.windows, model.nodes);
  // What answers, in the order of the columns.
  model.sources = [...model.networks.map((network) => network.name), ...(model.windows ? ["windows"] : [])];
  return model;
}

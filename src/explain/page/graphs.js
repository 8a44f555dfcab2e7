"use strict";
// Drawing the control-flow graph and the e-graph. A large one is drawn in part, around the selection.

const MAX_BLOCKS = 40;
const MAX_CLASSES = 48;
const MAX_NODES = 8;
const MAX_NEIGHBOURS = 5;
const MAX_LABEL = 40;
const ROW = 19;
const LETTER = 7.25;

// Strings become text nodes, so nothing from the input is ever read as markup.
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== null && value !== undefined) element.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) if (child !== null) element.append(child);
  return element;
}
const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const clip = (text) => (text.length > MAX_LABEL ? text.slice(0, MAX_LABEL - 1) + "…" : text);

// Places each box below the earlier boxes `above` it. Rows wrap only once they exceed `widest`.
function arrange(boxes, width, gap, widest = width) {
  const layers = [];
  for (const box of boxes) {
    box.rank = box.above.reduce((rank, other) => Math.max(rank, (other.rank ?? -1) + 1), 0);
    (layers[box.rank] ??= []).push(box);
  }
  const spans = layers.map((layer) => layer.reduce((sum, box) => sum + box.width + 14, 40));
  width = Math.max(width, Math.min(widest, Math.max(...spans)), ...boxes.map((box) => box.width + 16));
  let y = 8;
  for (const layer of layers) {
    const pull = (box) => {
      const placed = box.above.filter((other) => other.x !== undefined);
      return placed.reduce((sum, other) => sum + other.x + other.width / 2, 0) / (placed.length || 1);
    };
    layer.sort((a, b) => pull(a) - pull(b));
    while (layer.length) {
      const row = [layer.shift()];
      const used = () => row.reduce((sum, box) => sum + box.width + 14, 0);
      while (layer.length && used() + layer[0].width + 14 <= width) row.push(layer.shift());
      const space = (width - used() + 14 * row.length) / (row.length + 1);
      let x = space;
      for (const box of row) [box.x, box.y, x] = [x, y, x + box.width + space];
      y += Math.max(...row.map((box) => box.height)) + gap;
    }
  }
  return { width, height: Math.max(0, y - gap + 8) };
}

// An edge that would cross the rows between its ends bends round them.
function edge(from, to, kind) {
  const middle = (box) => box.y + box.height / 2;
  let d;
  if (to.y <= from.y) {
    const [x1, x2] = [from.x + from.width, to.x + to.width];
    const far = Math.max(x1, x2) + 24 + Math.min(26, (from.y - to.y) / 10);
    d = `M${x1},${middle(from) + 4} C${far},${middle(from) + 10} ${far},${middle(to) - 10} ${x2 + 2},${middle(to) - 4}`;
  } else {
    const [x1, y1, x2, y2] = [from.x + from.width / 2, from.y + from.height, to.x + to.width / 2, to.y - 2];
    const bend = to.rank - from.rank > 1 && Math.abs(x1 - x2) < 30 ? Math.min(110, from.width + 20) : 0;
    const slack = Math.min(40, (y2 - y1) / 2);
    d = `M${x1},${y1} C${x1 - bend},${y1 + slack} ${x2 - bend},${y2 - slack} ${x2},${y2}`;
  }
  return svg("path", { class: `edge ${kind}`, d, "marker-end": "url(#arrow)" });
}

function canvas(size, ...parts) {
  const arrow = { id: "arrow", viewBox: "0 0 6 6", refX: 4, refY: 3, markerWidth: 7, markerHeight: 7, markerUnits: "userSpaceOnUse", orient: "auto" };
  return svg("svg", size, svg("marker", arrow, svg("path", { d: "M0,0 L6,3 L0,6 z" })), parts);
}

const frame = (box, attributes, ...contents) =>
  svg("g", { ...attributes, transform: `translate(${box.x},${box.y})` },
    svg("rect", { class: "frame", width: box.width, height: box.height, rx: 6 }), contents);

// At most `limit` of the vertices, in order: those that the fewest edges part from the `seeds`.
function nearest(vertices, targets, seeds, limit) {
  if (vertices.length <= limit) return vertices;
  const neighbours = new Map(vertices.map((vertex) => [vertex, []]));
  for (const vertex of vertices) {
    for (const target of targets(vertex).filter((target) => neighbours.has(target))) {
      neighbours.get(vertex).unshift(target);
      neighbours.get(target).push(vertex);
    }
  }
  const near = new Set(seeds.slice(0, limit / 2));
  for (const vertex of near) {
    for (const next of neighbours.get(vertex).slice(0, MAX_NEIGHBOURS)) if (near.size < limit) near.add(next);
  }
  return [...near].sort((a, b) => a - b);
}

// `tint` gives a block's highlight, and `centre` is the index of the block that must be drawn.
function drawFlow(blocks, centre, tint, open) {
  const indices = new Map(blocks.map((block, index) => [block.name, index]));
  const successors = (index) => blocks[index].successors.map((name) => indices.get(name));
  const shown = nearest([...blocks.keys()], successors, [Math.max(0, centre)], MAX_BLOCKS).map((index) => blocks[index]);
  const boxes = new Map(shown.map((block) => [block.name, { block, above: [], width: 24 + LETTER * Math.max(3, block.name.length), height: 23 }]));
  const edges = [];
  for (const from of boxes.values()) {
    for (const to of new Set(from.block.successors.map((name) => boxes.get(name)))) {
      to?.above.push(from);
      if (to) edges.push([from, to]);
    }
  }
  const size = arrange([...boxes.values()], 194, 24, 900);
  const picture = canvas(size,
    edges.map(([from, to]) => edge(from, to, to.y <= from.y ? "back" : "")),
    [...boxes.values()].map((box) => frame(box, { class: `block pick ${tint(box.block)}`, click: () => open(box.block) },
      svg("title", {}, `${box.block.lines.length} instructions`),
      svg("text", { x: box.width / 2, y: 16, "text-anchor": "middle" }, box.block.name))));
  const all = blocks.length.toLocaleString("en");
  return [picture, shown.length < blocks.length ? `only ${shown.length} of ${all} blocks` : `${all} block${all === "1" ? "" : "s"}`];
}

// The classes to draw: all that are worth a box, or those nearest to the selected or the fullest.
function neighbourhood(classes, isSelected) {
  const operands = classes.map((one) => [...new Set(one.nodes.flatMap((node) => node.operands))]);
  const boxed = [...classes.keys()].filter((index) => operands[index].length || classes[index].name);
  const selected = boxed.filter(isSelected);
  const fullest = boxed.reduce((best, index) => (classes[index].nodes.length > classes[best].nodes.length ? index : best), boxed[0]);
  return [nearest(boxed, (index) => operands[index], selected.length ? selected : [fullest], MAX_CLASSES), boxed.length];
}

function classBox(classes, index) {
  const name = (operand) => {
    const leaf = classes[operand].nodes.find((node) => !node.operands.length);
    return leaf?.label ?? classes[operand].name ?? `c${operand}`;
  };
  const { nodes, type } = classes[index];
  const kept = [...nodes].sort((a, b) => b.chosen - a.chosen).slice(0, MAX_NODES);
  const rows = kept.map((node) => ({ node, text: clip(`${node.label} ${node.operands.map(name).join(", ")}`.trim()), rule: clip(node.rule ?? "") }));
  const title = `${classes[index].name ?? `c${index}`}: ${type}` + (kept.length < nodes.length ? `, ${nodes.length - kept.length} more nodes` : "");
  const letters = Math.max(title.length, ...rows.map((row) => row.text.length + (row.rule && row.rule.length * 0.85 + 2)));
  return { index, title, rows, above: [], width: letters * LETTER + 18, height: (rows.length + 1) * ROW + 6 };
}

// `picking` gives the attributes that make a class clickable.
function drawClasses(classes, width, isSelected, picking) {
  const [shown, count] = neighbourhood(classes, isSelected);
  const boxes = new Map(shown.map((index) => [index, classBox(classes, index)]));
  const [edges, order, seen] = [[], [], new Set()];
  const visit = (box) => {
    if (seen.has(box)) return;
    seen.add(box);
    for (const { node } of box.rows) {
      for (const operand of node.operands.map((index) => boxes.get(index))) {
        if (!operand || operand === box || box.above.includes(operand)) continue;
        box.above.push(operand);
        edges.push([operand, box, node.chosen ? "won" : "lost"]);
        visit(operand);
      }
    }
    order.push(box);
  };
  boxes.forEach(visit);
  const row = (box) => ({ node, text, rule }, at) =>
    svg("g", { class: node.chosen ? "node chosen" : "node", transform: `translate(0,${(at + 1) * ROW + 2})` },
      svg("rect", { x: 3, width: box.width - 6, height: ROW - 1, rx: 4, fill: "none" }),
      svg("text", { x: 9, y: 13 }, text),
      svg("text", { class: "dim", x: box.width - 8, y: 13, "text-anchor": "end", "font-size": 10 }, rule));
  const size = arrange(order, width, 26);
  const picture = canvas(size,
    edges.map((ends) => edge(...ends)),
    order.map((box) => frame(box, picking(box.index), svg("text", { class: "dim", x: 9, y: 15 }, box.title), box.rows.map(row(box)))));
  const part = shown.length < count ? `only ${shown.length} of ` : "";
  return [picture, `${part}${count.toLocaleString("en")} classes, named as before the step; green is chosen` + (part && "; click a value to move")];
}

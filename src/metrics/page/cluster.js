// The map of slots and the table of nodes. A node is known by its place in the layout, where this one is first.

const kSlots = 16384;
const kMapRows = 8;
const kSlotsPerRow = kSlots / kMapRows;
const kHues = 8;
const kMostNodes = 24;

// Each is {first, count, owner}, where an owner of -1 is none.
function slotRuns({owners}) {
  const runs = [];
  for (let index = 0, first = 0; index < owners.length; first += owners[index], index += 2) {
    runs.push({first, count: owners[index], owner: owners[index + 1]});
  }
  return runs;
}

// By the owner's place, in the order of their first slots.
function slotsByOwner(layout) {
  const counts = new Map();
  for (const {count, owner} of slotRuns(layout)) counts.set(owner, (counts.get(owner) ?? 0) + count);
  return counts;
}

function countSlots({layout, suspect, failed}) {
  const counts = slotsByOwner(layout);
  const sum = (places) => places.reduce((total, place) => total + (counts.get(place) ?? 0), 0);
  return {
    unassigned: sum([-1]), suspect: sum(suspect), failed: sum(failed),
    moving: layout.migrating.length + layout.importing.length,
  };
}

class ClusterPanel {
  #canvas = byId("slots");
  #cluster = null;
  #troubles = new Map();  // "suspect" or "failed", by place.
  #hues = new Map();

  constructor() {
    fill(byId("slot-labels"), Array.from({length: kMapRows}, (_, row) => html("span", {}, row * kSlotsPerRow)));
    followPointer(this.#canvas, (pointer) => fill(byId("slot-readout"), pointer && this.#describeSlotAt(pointer)));
  }

  draw(cluster) {
    byId("cluster").hidden = !cluster;
    if (!cluster) return;
    this.#cluster = cluster;
    this.#troubles = new Map(["suspect", "failed"].flatMap((state) => cluster[state].map((place) => [place, state])));
    const owned = slotsByOwner(cluster.layout);
    owned.delete(-1);
    this.#hues = new Map([...owned.keys()].map((place, rank) => [place, `hue-${rank % kHues}`]));

    const slots = countSlots(cluster);
    const alive = kSlots - slots.unassigned - slots.failed - slots.suspect;
    const served = `${formatCount(alive)} of ${formatCount(kSlots)} slots have a live owner`;
    fill(byId("cluster-summary"), `${counted(cluster.layout.nodes.length, "node")} · ${served} `,
      cluster.up ? badge("good", "Up") : badge("critical", "Down"));
    const kinds = {unassigned: "Unassigned", failed: "Failed", suspect: "Not answering", moving: "Migrating"};
    fill(byId("slot-legend"), Object.entries(kinds).filter(([kind]) => slots[kind] > 0).map(([kind, label]) =>
      html("li", {}, swatch(kind), `${label} `, html("b", {}, formatCount(slots[kind])))));
    this.#canvas.setAttribute("aria-label", `Map of slots by owner: ${served}`);
    this.#paint();
    fill(byId("nodes"), this.#nodesTable(owned));
  }

  #hueOf(place) {
    return this.#troubles.get(place) ?? this.#hues.get(place) ?? "unassigned";
  }

  #nameOf(place) {
    const {host, port, name} = this.#cluster.layout.nodes[place];
    const address = host ? formatAddress(host, port) : `port ${port}`;
    return name ? `${name} (${address})` : address;
  }

  // Trouble is painted last and never thinner than a few pixels, so that one slot in 16,384 can be seen.
  #paint() {
    const canvas = this.#canvas;
    const {layout} = this.#cluster;
    canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
    canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
    const context = canvas.getContext("2d");
    const style = getComputedStyle(canvas);
    const pitch = canvas.height / kMapRows;
    const gap = 2 * devicePixelRatio;
    const x = (column) => Math.round((column / kSlotsPerRow) * canvas.width);
    const paintRun = ({first, count}, hue, leastWidth) => {
      for (let slot = first, end; slot < first + count; slot = end) {
        const row = Math.floor(slot / kSlotsPerRow);
        end = Math.min(first + count, (row + 1) * kSlotsPerRow);
        const left = x(slot % kSlotsPerRow);
        const width = Math.max(x(end - row * kSlotsPerRow) - left, leastWidth);
        if (width === 0) continue;
        context.fillStyle = style.getPropertyValue(`--${hue}`);
        const top = Math.round(row * pitch + gap / 2);
        context.fillRect(Math.min(left, canvas.width - width), top, width, Math.round(pitch - gap));
      }
    };
    const runs = slotRuns(layout);
    const troubled = ({owner}) => owner < 0 || this.#troubles.has(owner);
    const visible = 3 * devicePixelRatio;
    for (const run of runs) if (!troubled(run)) paintRun(run, this.#hueOf(run.owner), 0);
    for (const run of runs) if (troubled(run)) paintRun(run, this.#hueOf(run.owner), visible);
    for (const first of [...layout.migrating, ...layout.importing]) paintRun({first, count: 1}, "moving", visible);
  }

  #describeSlotAt({x, y}) {
    const {layout} = this.#cluster;
    const cell = (share, cells) => Math.min(Math.max(Math.floor(share * cells), 0), cells - 1);
    const row = cell(y / this.#canvas.clientHeight, kMapRows);
    const slot = row * kSlotsPerRow + cell(x / this.#canvas.clientWidth, kSlotsPerRow);
    const {first, count, owner} = slotRuns(layout).find((run) => slot < run.first + run.count);
    const range = count === 1 ? `Slot ${first}` : `Slots ${first}–${first + count - 1}`;
    return `${range}: ${owner < 0 ? "unassigned" : this.#nameOf(owner)}`;
  }

  // Replicas follow their primary. When not all fit, this node and those in trouble are the ones that stay.
  #nodesTable(owned) {
    const {nodes} = this.#cluster.layout;
    const ranks = new Map([...owned.keys()].map((place, rank) => [place, rank]));
    const isFollower = (place) => "primary" in nodes[place];
    const shardOf = (place) => (nodes[place].primary >= 0 ? nodes[place].primary : place);
    const rankOf = (place) => ranks.get(shardOf(place)) ?? ranks.size + shardOf(place);
    const inOrder = (a, b) => rankOf(a) - rankOf(b) || isFollower(a) - isFollower(b) || a - b;
    const urgency = (place) => (place === 0 ? 2 : Number(this.#troubles.has(place)));
    const shown = [...nodes.keys()].sort((a, b) => urgency(b) - urgency(a) || inOrder(a, b)).slice(0, kMostNodes);

    const rows = shown.sort(inOrder).map((place) => {
      const trouble = this.#troubles.get(place);
      return [
        isFollower(place) ? html("span", {class: "follower"}, this.#nameOf(place))
          : [swatch(this.#hueOf(place)), this.#nameOf(place)],
        isFollower(place) ? "replica" : formatCount(owned.get(place) ?? 0),
        trouble === "failed" ? badge("critical", "Failed") : trouble ? badge("warning", "No answer")
          : place === 0 ? badge("notice", "This node") : badge("good", "Up"),
      ];
    });
    return [
      table(["Node", "Slots", "State"], rows),
      nodes.length > rows.length &&
        note(`And ${formatCount(nodes.length - rows.length)} more, which CLUSTER NODES lists.`),
    ];
  }
}

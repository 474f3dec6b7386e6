// Polls the server while the page can be seen, and shows what it says.

const kPollMilliseconds = 1000;
const kPatienceMilliseconds = 3000;

// A busy server leaves connections in its queue, so one request waits for long instead of many for a short time.
const kGiveUpMilliseconds = 60000;

const kOutages = {
  silent: ["Ketch is not answering.",
    "A script or a slow command may be holding it, or the network is down. " +
    "`SCRIPT KILL` ends a script that has not written."],
  unreachable: ["Ketch cannot be reached.", "It has stopped, or the network is down. This page keeps trying."],
};

class StatusPage {
  #timeline = new Timeline();
  #charts = kCharts.map((spec) => new Chart(spec, byId("charts")));
  #clusterPanel = new ClusterPanel();
  #span = choice(byId("span"), () => this.#draw());
  #ranking = choice(byId("ranking"), () => this.#draw());
  #recent = null;  // The Interval that ends with the latest status.
  #answeredAt = null;
  #outage = null;
  #timer = null;
  #polling = false;

  start() {
    addEventListener("resize", () => this.#draw());
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#draw());
    document.addEventListener("visibilitychange", () => {
      this.#timeline.interrupt();
      this.#poll();
    });
    this.#poll();
  }

  async #poll() {
    clearTimeout(this.#timer);
    if (document.hidden || this.#polling) return;
    this.#polling = true;
    const impatience = setTimeout(() => this.#showOutage(this.#outage ?? kOutages.silent), kPatienceMilliseconds);
    const status = await this.#fetchStatus().catch(() => null);
    clearTimeout(impatience);
    this.#polling = false;
    this.#timer = setTimeout(() => this.#poll(), kPollMilliseconds);
    if (status) {
      this.#answeredAt = new Date();
      this.#recent = this.#timeline.add(status, this.#answeredAt / 1000);
    }
    if (!status || document.hidden) this.#timeline.interrupt();
    this.#showOutage(status ? null : kOutages.unreachable);
  }

  async #fetchStatus() {
    const known = this.#recent?.after.cluster;
    const response = await fetch(known ? `status.json?layout=${known.tag}` : "status.json",
      {signal: AbortSignal.timeout(kGiveUpMilliseconds)});
    const status = await response.json();
    if (!response.ok || !status.info) throw new Error("A proxy has answered in place of the server.");
    if (status.cluster) status.cluster.layout ??= known.layout;
    return status;
  }

  #showOutage(outage) {
    this.#outage = outage;
    document.body.classList.toggle("stale", outage !== null);
    fill(byId("banner"), outage && [html("strong", {}, outage[0]), " ", withCode(outage[1]),
      this.#answeredAt && ` The figures below are from ${this.#answeredAt.toLocaleTimeString()}.`]);
    this.#draw();
  }

  #draw() {
    if (!this.#recent) return;
    const recent = this.#recent;
    const status = recent.after;
    document.querySelector("main").hidden = false;
    this.#drawHeader(status, findWarnings(status, recent));
    const now = this.#answeredAt / 1000;  // In an outage the charts stand still, and keep what led up to it.
    const view = {points: this.#timeline.points, now, span: Number(this.#span()), status};
    for (const chart of this.#charts) chart.draw(view);
    this.#clusterPanel.draw(status.cluster);
    fill(byId("commands"), commandsPanel(recent, this.#ranking()));
    fill(byId("server"), serverPanel(status, recent));
    fill(byId("persistence"), persistencePanel(status));
    fill(byId("replication"), replicationPanel(status, recent));
  }

  #drawHeader(status, warnings) {
    const {info, settings} = status;
    const role = `${isReplica(status) ? "Replica" : "Primary"}${status.cluster ? " in a cluster" : ""}`;
    const place = settings.port > 0 ? ` on port ${settings.port}` : "";
    const traits = [role + place, `version ${info.ketch_version}`, `up ${formatSpan(info.uptime_in_seconds)}`];
    fill(byId("identity"), traits.map((trait) => [html("span", {}, trait), " "]));
    fill(byId("warnings"), warnings.map(warningItem));

    const troubles = warnings.filter(({level}) => level !== "notice");
    const [level, verdict] = this.#outage ? ["critical", "No answer"]
      : troubles.length > 0 ? [troubles[0].level, counted(troubles.length, "warning")] : ["good", "Healthy"];
    fill(byId("verdict"), badge(level, verdict));
    document.title = `${verdict} · Ketch${place}`;
  }
}

new StatusPage().start();

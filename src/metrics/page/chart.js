// Line charts of a timeline's points. A scale gives the ticks for some values, and the height of a value from 0 to 1.

function linearScale(values, unit = 1) {
  const most = Math.max(...values, unit) / unit;
  const magnitude = 10 ** Math.floor(Math.log10(most / 4));
  const step = [1, 2, 5, 10].find((each) => each * magnitude * 4 >= most) * magnitude;
  const ticks = Array.from({length: Math.ceil(most / step) + 1}, (_, index) => index * step * unit);
  return {ticks, height: (value) => value / ticks.at(-1)};
}

// The next unit begins early, at about 600, because a tick at 1,000 MiB is no round number of GiB.
const byteScale = (values) => linearScale(values, 1024 ** Math.floor(Math.log2(1.7 * Math.max(...values, 1)) / 10));

const shareScale = () => ({ticks: [0, 0.25, 0.5, 0.75, 1], height: (value) => value});

// The median and the tail are often a hundred times apart.
function logScale(values) {
  const power = (value) => Math.log10(Math.max(value, 1e-9));
  const powers = values.length > 0 ? values.map(power) : [-6, -3];
  const low = Math.floor(Math.min(...powers));
  const range = Math.max(Math.ceil(Math.max(...powers)) - low, 2);
  const stride = Math.ceil(range / 5);
  const steps = Math.ceil(range / stride);
  return {
    ticks: Array.from({length: steps + 1}, (_, index) => 10 ** (low + index * stride)),
    height: (value) => (power(value) - low) / (steps * stride),
  };
}

// `figure` is the headline. Each of `series` names a member of a point; one without a hue is only in the legend.
// A `quiet` one is not drawn while it is all zero, and an `optional` one is not listed while it is null.
const kCharts = [
  {
    id: "throughput", title: "Throughput", scale: linearScale, format: formatRate,
    figure: {key: "commands", unit: "commands/s"},
    series: [
      {key: "commands", hue: "hue-0", area: true},
      {key: "errors", label: "Errors/s", hue: "failed", quiet: true},
    ],
    whyEmpty: "Measuring…",
  },
  {
    id: "latency", title: "Latency inside the server", scale: logScale, format: formatTime,
    figure: {key: "p99", unit: "p99"},
    series: [
      {key: "median", label: "p50", hue: "hue-1"},
      {key: "p99", label: "p99", hue: "hue-0"},
      {key: "p999", label: "p99.9", hue: "hue-2"},
    ],
    whyEmpty: "No command has been timed",
    whyOff: (status) => (status.latency ? null : "latency-tracking is off"),
  },
  {
    id: "memory", title: "Memory", scale: byteScale, format: formatBytes,
    figure: {key: "used", unit: "used"},
    series: [
      {key: "used", hue: "hue-0", area: true},
      {key: "resident", label: "Resident", hue: "hue-1"},
      {key: "limit", label: "Limit", hue: "failed", dashed: true, optional: true},
    ],
    whyEmpty: "Measuring…",
  },
  {
    id: "hit-rate", title: "Hit rate", scale: shareScale, format: formatShare,
    figure: {key: "hitRate", unit: "of key reads"},
    series: [
      {key: "hitRate", hue: "hue-0", area: true},
      {key: "hits", label: "Hits/s", format: formatRate},
      {key: "misses", label: "Misses/s", format: formatRate},
    ],
    whyEmpty: "No key has been read",
  },
];

class Chart {
  static #margin = {left: 58, right: 4, top: 8, bottom: 20};

  #spec;
  #head = html("div", {class: "chart-head"});
  #plot = svg("svg", {class: "plot", role: "img"});
  #pointer = null;
  #view = null;

  constructor(spec, parent) {
    this.#spec = spec;
    parent.append(html("div", {id: spec.id, class: "card"}, html("h3", {}, spec.title), this.#head, this.#plot));
    followPointer(this.#plot, (pointer) => {
      this.#pointer = pointer;
      if (this.#view) this.draw(this.#view);
    });
  }

  // Shows the `span` seconds up to `now`.
  draw(view) {
    this.#view = view;
    const {now, span, status} = view;
    const spec = this.#spec;
    const points = view.points.filter((point) => point.time >= now - span);
    const lines = spec.series.filter(({key, hue, quiet}) =>
      hue && points.some((point) => (quiet ? point[key] > 0 : point[key] !== null)));
    const valuesOf = (key) => points.map((point) => point[key]).filter((value) => value !== null);
    const scale = spec.scale(lines.flatMap(({key}) => valuesOf(key)));

    const {width, height} = this.#plot.getBoundingClientRect();
    const {left, right, top, bottom} = Chart.#margin;
    const frame = {
      left, top, right: width - right, bottom: height - bottom,
      x: (time) => frame.right - ((now - time) / span) * (frame.right - left),
      y: (value) => frame.bottom - scale.height(value) * (frame.bottom - top),
    };
    const distance = (point) => Math.abs(frame.x(point.time) - this.#pointer.x);
    const nearer = (a, b) => (distance(b) < distance(a) ? b : a);
    const picked = this.#pointer && points.length > 0 ? points.reduce(nearer) : null;
    const message = spec.whyOff?.(status) ?? (lines.length === 0 ? spec.whyEmpty : null);

    fill(this.#plot,
      this.#axes(frame, scale, view),
      lines.map((series) => Chart.#line(frame, points, series)).reverse(),
      picked && svg("path", {class: "cursor", d: `M${frame.x(picked.time)} ${top}V${frame.bottom}`}),
      message && svg("text", {
        class: "message", x: (left + frame.right) / 2, y: (top + frame.bottom) / 2 + 4, "text-anchor": "middle",
      }, message));
    this.#showFigures(picked ?? view.points.at(-1), picked && `${formatSpan(now - picked.time)} ago`);

    const values = valuesOf(spec.figure.key);
    const range = message ??
      `from ${spec.format(Math.min(...values))} to ${spec.format(Math.max(...values))} ${spec.figure.unit}`;
    this.#plot.setAttribute("aria-label", `${spec.title} in the last ${formatSpan(span)}: ${range}`);
  }

  #showFigures(point, when) {
    const {figure, format, series} = this.#spec;
    const listed = series.filter(({key, label, optional}) => label && !(optional && point[key] === null));
    fill(this.#head,
      html("p", {class: "figure"}, html("strong", {}, format(point[figure.key])), figure.unit, when && `, ${when}`),
      html("ul", {class: "legend"}, listed.map((each) => html("li", {},
        each.hue ? swatch(each.hue) : null,
        `${each.label} `,
        html("b", {}, (each.format ?? format)(point[each.key]))))));
  }

  #axes(frame, scale, {now, span}) {
    const steps = span === 300 ? 5 : 3;
    const ages = Array.from({length: steps + 1}, (_, index) => (span * index) / steps);
    return [
      scale.ticks.map((tick) => [
        svg("path", {class: "rule", d: `M${frame.left} ${Math.round(frame.y(tick)) + 0.5}H${frame.right}`}),
        svg("text", {x: frame.left - 8, y: frame.y(tick) + 4, "text-anchor": "end"}, this.#spec.format(tick)),
      ]),
      ages.map((age) => svg("text", {
        x: frame.x(now - age), y: frame.bottom + 16, "text-anchor": age === 0 ? "end" : "middle",
      }, age === 0 ? "now" : `−${formatSpan(age)}`)),
    ];
  }

  // The line breaks wherever nothing was measured, and a point that stands alone is a dot.
  static #line(frame, points, {key, hue, area, dashed}) {
    const runs = [];
    points.forEach((point, index) => {
      if (point[key] === null) return;
      if (index === 0 || !point.joined || points[index - 1][key] === null) runs.push([]);
      runs.at(-1).push([frame.x(point.time).toFixed(1), frame.y(point[key]).toFixed(1)]);
    });
    const path = (style, draw) => svg("path", {class: style, d: runs.map(draw).join("")});
    return svg("g", {hue},
      area ? path("area", (run) => `M${run[0][0]},${frame.bottom}L${run.join("L")}V${frame.bottom}Z`) : null,
      path(dashed ? "line dashed" : "line", (run) => `M${run.join("L")}`),
      path("line dots", (run) => (run.length === 1 ? `M${run[0]}h0` : "")));
  }
}

// The frame that all charts share: axes, nights, the present, and one cursor for finger, mouse and keyboard.
// Along x, step k spans k to k + 1.

import { el, show, svg } from "./dom.js";
import { t } from "./text.js";
import { STEP_HOURS, clock, fixed, moment, weekday } from "./words.js";

const MARGIN = { left: 40, right: 4, top: 22, bottom: 24 };
const LABEL_PX = 46;
const LANE_PX = 7;
const KEY_STEPS = { ArrowLeft: -1, ArrowRight: 1, ArrowDown: -1, ArrowUp: 1, PageDown: -12, PageUp: 12, Home: -1e4, End: 1e4 };

const charts = new Set();
/** Steps after the present, so that it keeps its meaning when the past grows. */
let cursor = 0;

const indices = (first, end) => Array.from({ length: end - first }, (_, offset) => first + offset);

/** The stretches [first, after last) of indices that pass a test. */
function runs(count, test) {
  const found = [];
  for (let index = 0; index < count; index++) {
    if (!test(index)) continue;
    if (found.at(-1)?.[1] === index) found.at(-1)[1]++;
    else found.push([index, index + 1]);
  }
  return found;
}

function yAxis(values, leastSpan, most) {
  const known = values.filter(Number.isFinite);
  const [least, greatest] = known.length ? [Math.min(...known), Math.max(...known)] : [0, 1];
  const pad = Math.max(leastSpan - (greatest - least), 0.14 * (greatest - least)) / 2;
  const [low, high] = [least - pad, greatest + pad];
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const gap = power * [1, 2, 5, 10].find((factor) => (high - low) / (factor * power) <= most + 1e-9);
  const first = Math.ceil(low / gap);
  const ticks = Array.from({ length: Math.floor(high / gap) - first + 1 }, (_, index) => (first + index) * gap);
  return { low, high, ticks, digits: Math.max(0, -Math.floor(Math.log10(gap) + 1e-9)) };
}

/** Turns series into paths. A series is a function of the index, and null or undefined leaves a gap. */
class Pen {
  constructor(count, width, height, axis) {
    this.count = count;
    this.stepPx = (width - MARGIN.left - MARGIN.right) / count;
    const perUnit = (height - MARGIN.top - MARGIN.bottom) / (axis.high - axis.low);
    this.floor = axis.low;
    this.ceiling = axis.high;
    this.x = (index) => MARGIN.left + index * this.stepPx;
    this.y = (value) => MARGIN.top + (axis.high - Math.min(Math.max(value, axis.low), axis.high)) * perUnit;
  }

  point(index, value) {
    return `${this.x(index).toFixed(1)} ${this.y(value).toFixed(1)}`;
  }

  tread([first, end], series) {
    return indices(first, end).flatMap((index) => [this.point(index, series(index)), this.point(index + 1, series(index))]);
  }

  path(style, series, count, shape) {
    const parts = runs(count, (index) => series(index) != null).map((run) => `M${shape(run).join("L")}`);
    return parts.length ? svg("path", { class: style, d: parts.join("") }) : null;
  }

  /** Values that hold over their steps. */
  stairs(style, series) {
    return this.path(style, series, this.count, (run) => this.tread(run, series));
  }

  /** The same, through the middle of each step: calmer, for a series that changes gradually. */
  curve(style, series) {
    return this.path(style, series, this.count, ([first, end]) => [
      this.point(first, series(first)),
      ...indices(first, end).map((index) => this.point(index + 0.5, series(index))),
      this.point(end, series(end - 1)),
    ]);
  }

  area(style, top, bottom = () => this.floor) {
    return this.path(style, top, this.count, (run) => [...this.tread(run, top), ...this.tread(run, bottom).reverse()]);
  }

  /** The whole height, over the steps that pass a test. One chart of a page may use it. */
  hatch(style, test) {
    const lines = svg("line", { x1: 3, x2: 3, y1: 0, y2: 7 });
    const pattern = svg("pattern", { id: "hatch", width: 7, height: 7, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" }, lines);
    return svg("g", {}, pattern, this.area(style, (index) => (test(index) ? this.ceiling : null)));
  }

  /** A ribbon along the top, over the steps that pass a test. */
  ribbon(style, test, lane) {
    const y = MARGIN.top + (lane + 0.5) * LANE_PX;
    return this.path(`ribbon ${style}`, (index) => test(index) || null, this.count, (run) => run.map((edge) => `${this.x(edge).toFixed(1)} ${y}`));
  }

  /** Values at the edges of the steps. A lone one is a dot. */
  line(style, series) {
    return this.path(style, series, this.count + 1, ([first, end]) =>
      [first, ...indices(first, end)].map((index) => this.point(index, series(index))),
    );
  }
}

function timeLabels(line, pen, height) {
  const hours = [1, 2, 3, 6, 12, 24, 48].find((span) => (span / STEP_HOURS) * pen.stepPx >= LABEL_PX) ?? 48;
  return line.wallS.flatMap((wallS, index) => {
    if (wallS % (hours * 3600) !== 0 || pen.x(pen.count) - pen.x(index) < 14) return [];
    const midnight = wallS % 86_400 === 0;
    const x = pen.x(index);
    return [
      svg("line", { class: "tick", x1: x, x2: x, y1: height - MARGIN.bottom, y2: height - MARGIN.bottom + 4 }),
      svg("text", { class: midnight ? "time day" : "time", x, y: height - 6 }, (midnight ? weekday : clock)(wallS)),
    ];
  });
}

function backdrop(line, pen, axis, height) {
  const tall = { y: MARGIN.top, height: height - MARGIN.top - MARGIN.bottom };
  const nights = runs(pen.count, (index) => line.atNight[index]).map(([first, end]) =>
    svg("rect", { class: "night", x: pen.x(first), width: (end - first) * pen.stepPx, ...tall }),
  );
  const grid = axis.ticks.flatMap((value) => [
    svg("line", { class: "grid", x1: pen.x(0), x2: pen.x(pen.count), y1: pen.y(value), y2: pen.y(value) }),
    svg("text", { class: "value", x: MARGIN.left - 6, y: pen.y(value) + 4 }, fixed(value, axis.digits)),
  ]);
  return [...nights, ...grid, ...timeLabels(line, pen, height)];
}

function present(line, pen, height) {
  const x = pen.x(line.now);
  const roomy = pen.x(pen.count) - x > 130 && line.steps[line.now];
  const label = roomy ? `${line.nowLabel} · ${line.saved ? t("preview") : t("plan")} →` : line.nowLabel;
  const before = pen.x(pen.count) - x < 56;
  return [
    svg("line", { class: "present", x1: x, x2: x, y1: 4, y2: height - MARGIN.bottom }),
    svg("text", { class: before ? "value day" : "day", x: before ? x - 5 : x + 5, y: 14 }, label),
  ];
}

export class Chart {
  constructor(holder, label) {
    this.readout = el("p", { class: "readout", "aria-hidden": "true" });
    this.plot = el("div", { class: "plot", tabindex: 0, role: "slider", "aria-label": label, "aria-valuemin": 0 });
    this.legend = el("ul", { class: "legend", "aria-hidden": "true" });
    holder.append(this.plot, this.legend, this.readout);
    const point = (event) => {
      const x = event.clientX - this.plot.getBoundingClientRect().left;
      this.moveTo(Math.floor((x - MARGIN.left) / this.pen.stepPx));
    };
    this.plot.addEventListener("pointerdown", point);
    this.plot.addEventListener("pointermove", point);
    this.plot.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && this.moveTo(this.line.now));
    this.plot.addEventListener("keydown", (event) => {
      if (!(event.key in KEY_STEPS) || event.altKey) return;
      event.preventDefault();
      this.moveTo(this.within(this.line.now + cursor) + KEY_STEPS[event.key]);
    });
  }

  within(index) {
    return Math.min(Math.max(index, 0), this.line.steps.length - 1);
  }

  moveTo(index) {
    cursor = this.within(index) - this.line.now;
    for (const chart of charts) {
      if (chart.plot.isConnected) chart.mark();
      else charts.delete(chart);
    }
  }

  mark() {
    const index = this.within(this.line.now + cursor);
    const when = moment(this.line.wallS[index]) + (index > this.line.now ? `, ${t("planned")}` : "");
    const text = this.line.steps[index] ? this.figure.describe(index) : t("no call came");
    this.cursor.setAttribute("x", this.pen.x(index));
    this.cursor.setAttribute("visibility", cursor ? "visible" : "hidden");
    show(this.readout, el("strong", {}, when), ` ${text}`);
    this.plot.setAttribute("aria-valuenow", index);
    this.plot.setAttribute("aria-valuetext", `${when}: ${text}`);
  }

  /** `figure` has unit, values and leastSpan for the axis, marks(pen), legend, and describe(index). */
  draw(line, figure) {
    const { clientWidth: width, clientHeight: height } = this.plot;
    const axis = yAxis(figure.values, figure.leastSpan, Math.max(Math.floor(height / 26), 3));
    const pen = new Pen(line.steps.length, Math.max(width, 100), height, axis);
    Object.assign(this, { line, figure, pen });
    charts.add(this);
    const tall = { y: MARGIN.top, height: Math.max(height - MARGIN.top - MARGIN.bottom, 0) };
    this.cursor = svg("rect", { class: "cursor", width: Math.max(pen.stepPx, 2), ...tall });
    const unit = svg("text", { x: 0, y: 14 }, figure.unit);
    const parts = [...backdrop(line, pen, axis, height), unit, ...figure.marks(pen), ...present(line, pen, height)];
    this.plot.replaceChildren(svg("svg", { width, height, "aria-hidden": "true" }, ...parts, this.cursor));
    this.plot.setAttribute("aria-valuemax", line.steps.length - 1);
    const keys = figure.legend.filter(Boolean);
    show(this.legend, ...keys.map(([style, name]) => el("li", {}, el("i", { class: style }), name)));
    this.mark();
  }
}

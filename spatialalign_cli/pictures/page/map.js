"use strict";
// A canvas that pans and zooms. It knows shapes and styles, and nothing of rates.

function decodeShape(rings) {
  const path = new Path2D();
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  let largest = { size: -1, middle: null };
  for (const steps of rings) {
    let x = 0, y = 0, twiceArea = 0, sumX = 0, sumY = 0;
    for (let at = 0; at < steps.length; at += 2) {
      const nextX = x + steps[at], nextY = y + steps[at + 1];
      if (at) {
        path.lineTo(nextX, nextY);
        // The centroid, from triangles that fan out of the ring's first point.
        const cross = (x - steps[0]) * (nextY - steps[1]) - (nextX - steps[0]) * (y - steps[1]);
        twiceArea += cross;
        sumX += cross * (steps[0] + x + nextX);
        sumY += cross * (steps[1] + y + nextY);
      } else {
        path.moveTo(nextX, nextY);
      }
      x = nextX;
      y = nextY;
      box[0] = Math.min(box[0], x);
      box[1] = Math.min(box[1], y);
      box[2] = Math.max(box[2], x);
      box[3] = Math.max(box[3], y);
    }
    path.closePath();
    if (Math.abs(twiceArea) > largest.size) {
      largest = { size: Math.abs(twiceArea), middle: [sumX / twiceArea / 3, sumY / twiceArea / 3] };
    }
  }
  return { path, box, middle: largest.middle };
}

function jointBox(shapes) {
  const edge = (at, pick) => shapes.reduce((best, shape) => pick(best, shape.box[at]), shapes[0].box[at]);
  return [edge(0, Math.min), edge(1, Math.min), edge(2, Math.max), edge(3, Math.max)];
}

// Gives a colour as it is, and "hatch", "faint hatch" or "dots" as a pattern whose size on screen is fixed.
function paintOf(context, fill, scale = 1) {
  if (fill.startsWith("#")) return fill;
  const tile = Object.assign(document.createElement("canvas"), { width: 6, height: 6 });
  const pen = tile.getContext("2d");
  if (fill !== "dots") {
    pen.fillStyle = fill === "hatch" ? "#fff" : "transparent";
    pen.fillRect(0, 0, 6, 6);
    pen.strokeStyle = fill === "hatch" ? "#777" : "#aaa";
    pen.stroke(new Path2D("M0 6L6 0M-1 1L1 -1M5 7L7 5"));
  } else {
    pen.fillStyle = "#888";
    pen.fillRect(2, 2, 2, 2);
  }
  const pattern = context.createPattern(tile, "repeat");
  pattern.setTransform(new DOMMatrix().scale(1 / scale));
  return pattern;
}

// Orange would be lost among the reds of a map of ratios.
function drawMark(context, { mark, isOnRatios }, x, y) {
  const tip = mark === "higher" ? -5 : 5;
  const triangle = new Path2D(`M${x} ${y + tip}L${x - 5} ${y - tip * 0.7}L${x + 5} ${y - tip * 0.7}Z`);
  context.fillStyle = mark === "lower" ? "#fff" : isOnRatios ? "#222" : "#e66101";
  context.strokeStyle = mark === "higher" ? "#fff" : "#222";
  context.lineWidth = 1;
  context.fill(triangle);
  context.stroke(triangle);
}

class MapView {
  // `onPoint(index, isChosen)` is told the shape under the pointer, or -1.
  constructor(canvas, frame, shapes, onPoint) {
    Object.assign(this, { canvas, frame, shapes, onPoint, layers: [], outlined: [], pointers: new Map() });
    this.context = canvas.getContext("2d");
    this.picture = document.createElement("canvas");
    this.listen();
    new ResizeObserver(() => this.resize()).observe(canvas);
    this.resize();
  }

  // Each layer has `shapes`, and a `fill`, a `stroke` with a `width`, or a `mark`.
  show(layers) {
    this.layers = layers;
    this.render();
  }

  outline(shapes) {
    this.outlined = shapes;
    this.present();
  }

  resize() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    if (width === this.width && height === this.height) return;
    Object.assign(this, { width, height, ratio: window.devicePixelRatio || 1 });
    for (const canvas of [this.canvas, this.picture]) {
      canvas.width = Math.max(1, width * this.ratio);
      canvas.height = Math.max(1, height * this.ratio);
    }
    this.showAll();
  }

  showAll() {
    this.fit(this.frame.bounds, 0.94);
    this.widest = this.view.scale;
  }

  fit([west, north, east, south], share) {
    const scale = share * Math.min(this.width / (east - west || 1), this.height / (south - north || 1));
    this.view = { scale, x: (this.width - (west + east) * scale) / 2, y: (this.height - (north + south) * scale) / 2 };
    this.render();
  }

  zoomTo(shapes) {
    const drawn = shapes.filter((shape) => shape.middle);
    if (!drawn.length) return;
    this.fit(jointBox(drawn), 0.45);
    if (this.view.scale < this.widest) this.showAll();
  }

  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const { view } = this;
    const change = Math.min(Math.max(view.scale * factor, this.widest / 2), this.widest * 3000) / view.scale;
    this.view = { scale: view.scale * change, x: x - (x - view.x) * change, y: y - (y - view.y) * change };
    this.moved();
  }

  pan(across, down) {
    this.view = { ...this.view, x: this.view.x + across, y: this.view.y + down };
    this.moved();
  }

  // A large map takes too long to draw on every move, so the last picture stands in until the moves pause.
  moved() {
    clearTimeout(this.timer);
    if (this.renderTime < 12) return this.render();
    this.present();
    this.timer = setTimeout(() => this.render(), 120);
  }

  indexAt(x, y) {
    const [across, down] = [(x - this.view.x) / this.view.scale, (y - this.view.y) / this.view.scale];
    this.context.resetTransform();
    return this.shapes.findIndex(({ box, path }) =>
      across >= box[0] && across <= box[2] && down >= box[1] && down <= box[3] &&
      this.context.isPointInPath(path, across, down, "evenodd"));
  }

  toMap(context) {
    const { ratio, view } = this;
    context.setTransform(ratio * view.scale, 0, 0, ratio * view.scale, ratio * view.x, ratio * view.y);
    context.lineJoin = "round";
  }

  render() {
    const began = performance.now();
    const context = this.picture.getContext("2d");
    const { scale, x, y } = (this.rendered = this.view);
    const isSeen = ({ box }) =>
      box[2] * scale + x > 0 && box[0] * scale + x < this.width && box[3] * scale + y > 0 && box[1] * scale + y < this.height;
    context.resetTransform();
    context.clearRect(0, 0, this.picture.width, this.picture.height);
    for (const layer of this.layers) {
      const seen = layer.shapes.filter(isSeen);
      if (layer.mark) {
        context.setTransform(this.ratio, 0, 0, this.ratio, 0, 0);
        for (const { middle } of seen) drawMark(context, layer, middle[0] * scale + x, middle[1] * scale + y);
        continue;
      }
      this.toMap(context);
      if (layer.fill) {
        context.fillStyle = paintOf(context, layer.fill, scale);
        for (const { path } of seen) context.fill(path, "evenodd");
      }
      if (layer.stroke) {
        context.strokeStyle = layer.stroke;
        context.lineWidth = (layer.width * Math.min(1, Math.sqrt(400 / seen.length))) / scale;
        for (const { path } of seen) context.stroke(path);
      }
    }
    this.toMap(context);
    context.strokeStyle = "#999";
    context.lineWidth = 1 / scale;
    for (const [west, north, east, south] of this.frame.boxes) context.strokeRect(west, north, east - west, south - north);
    this.present();
    this.renderTime = performance.now() - began;
  }

  present() {
    const { context, view, rendered, ratio } = this;
    const change = view.scale / rendered.scale;
    context.resetTransform();
    context.clearRect(0, 0, this.canvas.width, this.canvas.height);
    context.setTransform(change, 0, 0, change, ratio * (view.x - rendered.x * change), ratio * (view.y - rendered.y * change));
    context.drawImage(this.picture, 0, 0);
    this.toMap(context);
    for (const [colour, width] of [["#fff", 5], ["#000", 2.2]]) {
      context.strokeStyle = colour;
      context.lineWidth = width / view.scale;
      for (const { path } of this.outlined) context.stroke(path);
    }
    context.setTransform(ratio, 0, 0, ratio, 0, 0);
    this.drawScale(context);
    if (this.canvas.matches(":focus-visible")) {
      const [x, y] = [this.width / 2, this.height / 2];
      context.lineWidth = 2;
      context.stroke(new Path2D(`M${x - 8} ${y}h16M${x} ${y - 8}v16`));
    }
  }

  drawScale(context) {
    if (!this.frame.metres) return;
    const perPixel = this.frame.metres / this.view.scale;
    const power = 10 ** Math.floor(Math.log10(110 * perPixel));
    const metres = power * [5, 2, 1].find((digit) => digit * power <= 110 * perPixel);
    const [length, right, bottom] = [metres / perPixel, this.width - 12, this.height - 10];
    context.fillStyle = "#ffffffd0";
    context.fillRect(right - length - 5, bottom - 19, length + 10, 25);
    context.fillStyle = "#222";
    context.fillRect(right - length, bottom, length, 2);
    context.font = "12px system-ui, sans-serif";
    context.textAlign = "right";
    context.fillText(metres >= 1000 ? `${(metres / 1000).toLocaleString("en-US")} km` : `${+metres.toPrecision(1)} m`, right, bottom - 5);
  }

  listen() {
    const { canvas, pointers } = this;
    const on = (name, handler) => canvas.addEventListener(name, handler, { passive: false });
    on("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
      this.travel = pointers.size > 1 ? Infinity : 0;
    });
    on("pointermove", (event) => this.drag(event));
    on("pointerup", (event) => {
      pointers.delete(event.pointerId);
      if (this.travel < 6) this.onPoint(this.indexAt(event.offsetX, event.offsetY), true);
    });
    on("pointercancel", (event) => pointers.delete(event.pointerId));
    on("pointerleave", () => this.onPoint(-1, false));
    on("wheel", (event) => {
      event.preventDefault();
      this.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), event.offsetX, event.offsetY);
    });
    on("keydown", (event) => this.press(event));
    for (const name of ["focus", "blur"]) on(name, () => this.present());
  }

  drag({ pointerId, offsetX: x, offsetY: y }) {
    const last = this.pointers.get(pointerId);
    if (!last) return this.onPoint(this.indexAt(x, y), false);
    const other = [...this.pointers].find(([id]) => id !== pointerId)?.[1];
    this.pointers.set(pointerId, [x, y]);
    this.travel += Math.hypot(x - last[0], y - last[1]);
    if (!other) return this.pan(x - last[0], y - last[1]);
    const apart = ([across, down]) => Math.hypot(across - other[0], down - other[1]) || 1;
    this.zoom(apart([x, y]) / apart(last), ...other);
  }

  press(event) {
    const step = event.shiftKey ? 10 : 50;
    const action = {
      ArrowLeft: () => this.pan(step, 0),
      ArrowRight: () => this.pan(-step, 0),
      ArrowUp: () => this.pan(0, step),
      ArrowDown: () => this.pan(0, -step),
      "+": () => this.zoom(1.5),
      "=": () => this.zoom(1.5),
      "-": () => this.zoom(1 / 1.5),
      0: () => this.showAll(),
      Enter: () => this.onPoint(this.indexAt(this.width / 2, this.height / 2), true),
      Escape: () => this.onPoint(-1, true),
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }
}

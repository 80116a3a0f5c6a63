// Ties the controls, the map, the table and the details together.

const data = JSON.parse(byId("data").textContent);
const shapes = data.shapes.map(decodeShape);
const areas = { label: "Borders that no area crosses", stroke: "#000", width: 1.6, shapes: data.areas.map(decodeShape) };
const views = [...(data.rates ? ratesViews(data.rates, shapes) : []), ...(data.alignment ? [alignmentView(data.alignment, shapes)] : [])];
const everyIndex = shapes.map((_, index) => index);
const state = { view: views[0], picked: new Map(), hovered: -1, chosen: -1, found: null };

const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();
const searchable = data.places.map((places, index) => [`area ${data.names[index]}`, data.names[index], ...places].map(folded));
// A name has letters and is more than a code.
const placeNames = data.places.map((places) => places.filter((place) => /\p{L}{3}/u.test(place) && !/^\w*\d{4}\w*$/.test(place)));
const briefly = (names) => names.slice(0, 2).join("; ") + (names.length > 2 ? ` and ${names.length - 2} more` : "");
const choice = () => state.view.choices[state.picked.get(state.view.choices) ?? 0];

const map = new MapView(byId("map"), data, shapes, (index, isChosen) => point(index, isChosen, true));
const table = new TableView((index, isChosen) => point(index, isChosen, false));
const plot = new VPlot(byId("plot"), (index, isChosen) => point(index, isChosen, true));

function point(index, isChosen, isOnMap) {
  if (!isChosen && index === state.hovered) return;
  state.hovered = isChosen ? -1 : index;
  if (isChosen) {
    state.chosen = index;
    table.choose(index, isOnMap);
    if (!isOnMap && index >= 0) {
      map.zoomTo([shapes[index]]);
      byId("map").scrollIntoView({ block: "nearest" });
    }
  }
  showDetails();
}

function showDetails() {
  const index = state.hovered >= 0 ? state.hovered : state.chosen;
  const marked = [...(state.found?.length <= 500 ? state.found : []), state.chosen, state.hovered];
  map.outline(marked.filter((each) => each >= 0).map((each) => shapes[each]));
  plot.outline(marked);
  if (index < 0) return byId("details").replaceChildren(element("p", {}, "Point at an area, or tap it, for its figures."));
  const facts = state.view.details(choice(), index).filter(([, value]) => format(value) !== "");
  byId("details").replaceChildren(
    element("strong", {}, `Area ${data.names[index]}`),
    element("p", {}, briefly(placeNames[index])),
    element("dl", {}, ...facts.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, format(value))])),
  );
}

function strip({ labels, colours, ticks }) {
  const cells = colours.map((colour, at) => element("span", { title: labels[at], style: `background: ${colour}` }));
  const row = (className, children) => element("div", { className, ariaHidden: "true" }, ...children);
  const texts = (words) => words.map((word) => element("span", {}, word));
  const spoken = element("span", { className: "unseen" }, `From blue to red: ${labels.join(", ")}`);
  return element("li", { className: "strip" }, spoken, row("ends", texts(["Lower risk", "Higher risk"])), row("cells", cells), row("ticks", texts(ticks)));
}

function swatch(layer) {
  const { fill, stroke, width, mark } = layer;
  const canvas = element("canvas", { width: 26, height: 18, ariaHidden: "true" });
  const context = canvas.getContext("2d");
  if (mark) {
    drawMark(context, layer, 13, 9);
  } else if (fill) {
    context.fillStyle = paintOf(context, fill);
    context.fillRect(0, 0, 26, 18);
    context.strokeStyle = "#555";
    context.strokeRect(0, 0, 26, 18);
  } else {
    context.fillStyle = stroke;
    context.fillRect(0, 8, 26, Math.max(width, 1.5));
  }
  return canvas;
}

function showTable() {
  const columns = [{ key: "support", title: "Area", values: data.names, isText: true }];
  if (placeNames.some((names, index) => names.length && names[0] !== data.names[index])) {
    columns.push({ key: "place", title: "Place", values: placeNames.map(briefly), isText: true });
  }
  table.show([...columns, ...state.view.columns(choice())], state.found ?? everyIndex);
  byId("found").textContent = state.found ? `${format(state.found.length)} of ${format(shapes.length)} match` : `${format(shapes.length)} in all`;
}

function showView() {
  const { view } = state;
  const own = view.layers(choice());
  const layers = [...own.filter(({ mark }) => !mark), areas, ...own.filter(({ mark }) => mark)];
  map.show(layers);
  const listed = layers.filter((layer) => layer.label && (layer.isAlwaysListed || layer.shapes.length));
  byId("legend").replaceChildren(...(view.strip ? [strip(view.strip)] : []), ...listed.map((layer) => element("li", {}, swatch(layer), layer.label)));
  const dots = view.dots?.(choice()) ?? [];
  byId("certainty").hidden = !dots.length;
  plot.show(dots, view.sure);
  byId("heading").textContent = view.heading;
  byId("remark").textContent = view.remark(choice());
  showTable();
  showDetails();
}

function switchTo(view) {
  state.view = view;
  byId("choice-label").hidden = !view.choiceName;
  byId("choice-name").textContent = view.choiceName;
  byId("choice").replaceChildren(...view.choices.map(({ name }) => element("option", {}, name)));
  byId("choice").selectedIndex = state.picked.get(view.choices) ?? 0;
  showView();
}

// A whole id or name wins over its start, which wins over any part: 049 is a county before it is part of a tract's id.
function search(text) {
  const wanted = folded(text);
  const tests = [(term) => term === wanted || term.endsWith(` ${wanted}`), (term) => term.startsWith(wanted), (term) => term.includes(wanted)];
  const matches = tests.map((test) => everyIndex.filter((index) => searchable[index].some(test)));
  state.found = wanted ? (matches.find((indexes) => indexes.length) ?? []) : null;
  state.chosen = table.chosen = state.found?.length === 1 ? state.found[0] : -1;
  if (state.found?.length) map.zoomTo(state.found.map((index) => shapes[index]));
  else map.showAll();
  showTable();
  showDetails();
}

function download() {
  const { choiceName } = state.view;
  const csv = table.asCsv(choice().levels ?? { [choiceName]: choice().name });
  const address = URL.createObjectURL(new Blob([csv], { type: "text/csv" }));
  element("a", { href: address, download: "areas.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(address), 10_000);
}

byId("views").append(...views.map((view, at) =>
  element("label", {}, element("input", { type: "radio", name: "view", checked: !at, onchange: () => switchTo(view) }), view.name)));
byId("choice").onchange = (event) => {
  state.picked.set(state.view.choices, event.target.selectedIndex);
  showView();
};
let typing;
byId("search").oninput = (event) => {
  clearTimeout(typing);
  typing = setTimeout(() => search(event.target.value), 150);
};
byId("zoom-in").onclick = () => map.zoom(1.6);
byId("zoom-out").onclick = () => map.zoom(1 / 1.6);
byId("zoom-all").onclick = () => map.showAll();
byId("download").onclick = download;
byId("caution").hidden = !data.rates || data.rates.is_publishable;
byId("caveats").append(...(data.rates?.caveats ?? []).map((sentence) => element("li", {}, sentence)));
byId("caveats").hidden = !data.rates?.caveats.length;
byId("methods").textContent = data.methods;
switchTo(views[0]);

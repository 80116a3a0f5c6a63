// The views. Each gives the map's layers (those with a `label` make the legend), the table's columns, and an area's details.

const EMPTY = "#dddddd";
const BORDER = { stroke: "#555", width: 0.7 };

function ratesViews(rates, shapes) {
  const where = (test) => shapes.filter((_, index) => test(index));
  const between = (low, high) => (low === null || low === undefined ? "" : `${format(low)} to ${format(high)}`);

  function status(group, index) {
    if (group.suppressed[index]) return "Suppressed";
    if (group.class[index] < 0) return "No population";
    return [group.unreliable[index] ? "Unreliable" : "", group.assumed[index] ? "Assumed counts" : ""].filter(Boolean).join("; ");
  }

  const gaps = (group) => [
    { label: rates.suppression, fill: "hatch", shapes: where((index) => group.suppressed[index]) },
    { label: "No population", fill: EMPTY, shapes: where((index) => !group.suppressed[index] && group.class[index] < 0) },
    { ...BORDER, shapes },
  ];
  const unreliable = (group) => ({ label: "Unreliable: relative standard error over 30%", shapes: where((index) => group.unreliable[index]) });
  const verdict = (group, word) => where((index) => group.comparison?.[index] === word);

  const shared = {
    choices: rates.groups,
    choiceName: rates.by,
    heading: rates.heading,
    columns: (group) => [
      { key: rates.field, title: rates.measure, values: group.value },
      { key: "lower", title: "Lower limit", values: group.lower },
      { key: "upper", title: "Upper limit", values: group.upper },
      { key: "cases", title: "Cases", values: group.cases },
      { key: "expected", title: "Expected", values: group.expected },
      { key: "population", title: "Population", values: group.population },
      { key: "ratio", title: "Ratio", values: group.ratio },
      { key: "comparison", title: "Comparison", values: group.comparison, isText: true },
      { key: "note", title: "Note", values: shapes.map((_, index) => status(group, index)), isText: true },
    ].filter(({ values }) => values?.some((value) => format(value) !== "")),
    details: (group, index) => [
      [rates.measure, group.value[index]],
      [`${rates.level}limits`, between(group.lower[index], group.upper[index])],
      ["Cases", group.cases[index]],
      ["Expected cases", group.expected?.[index]],
      ["Population", group.population[index]],
      ["Ratio to whole area", group.ratio?.[index]],
      ["Its limits", between(group.ratio_lower?.[index], group.ratio_upper?.[index])],
      ["Comparison", group.comparison?.[index]],
      ["Note", status(group, index)],
    ],
  };
  const whole = (group) =>
    (group.assumed.includes(1) ? "Some figures rest on assumed counts, where the publisher withheld them. " : "") +
    (group.whole === null ? "" : `Whole area: ${format(group.whole)}. `);
  const marking = "Differences are marked at a false discovery rate of 5%.";

  const views = [
    {
      name: rates.measure,
      remark: (group) => whole(group) + (group.comparison ? marking : ""),
      layers: (group) => [
        ...rates.classes.map(({ label, colour }, at) => ({ label, fill: colour, isAlwaysListed: true, shapes: where((index) => group.class[index] === at) })),
        { ...unreliable(group), fill: "dots" },
        ...gaps(group),
        { label: "Higher than the whole area", mark: "higher", shapes: verdict(group, "higher") },
        { label: "Lower than the whole area", mark: "lower", shapes: verdict(group, "lower") },
      ],
    },
    {
      name: "Comparison",
      remark: (group) => whole(group) + marking,
      layers: (group) => [
        { label: "Higher than the whole area", fill: "#e66101", isAlwaysListed: true, shapes: verdict(group, "higher") },
        { label: "Not clearly different", fill: "#f7f7f2", isAlwaysListed: true, shapes: verdict(group, "similar") },
        { label: "Lower than the whole area", fill: "#5e3c99", isAlwaysListed: true, shapes: verdict(group, "lower") },
        ...gaps(group),
      ],
    },
    {
      name: "Reliability",
      remark: () => "The relative standard error is the standard error as a share of the figure itself.",
      layers: (group) => {
        const reliable = (low, high) => where((index) => group.class[index] >= 0 && !group.unreliable[index] && group.rse[index] > low && group.rse[index] <= high);
        return [
          { label: "Relative standard error up to 10%", fill: "#f7fbff", isAlwaysListed: true, shapes: reliable(-1, 0.1) },
          { label: "10% to 20%", fill: "#c6dbef", isAlwaysListed: true, shapes: reliable(0.1, 0.2) },
          { label: "20% to 30%", fill: "#6baed6", isAlwaysListed: true, shapes: reliable(0.2, Infinity) },
          { ...unreliable(group), fill: "#08306b", isAlwaysListed: true },
          ...gaps(group),
        ];
      },
    },
  ];
  return views.filter(({ name }) => name !== "Comparison" || rates.groups[0].comparison).map((view) => ({ ...shared, ...view }));
}

function alignmentView(alignment, shapes) {
  // Units and borders are many, so they are decoded only when this view is first shown.
  let units;
  const borders = new Map();
  return {
    name: "Alignment",
    choices: alignment.collections,
    choiceName: "Collection",
    heading: "Each collection's own areas, over the one map that they were aligned into",
    remark: (collection) => `${collection.summary} ${alignment.summary}`,
    layers: (collection) => {
      units ??= alignment.units.map(decodeShape);
      if (!borders.has(collection)) borders.set(collection, collection.borders.map(decodeShape));
      return [
        { fill: "#f4f4f0", shapes },
        { label: `Units that ${collection.name} gave up`, fill: "#fdc98a", stroke: "#fff", width: 0.6, isAlwaysListed: true, shapes: collection.moved.map((at) => units[at]) },
        { label: "Aligned areas", stroke: "#8f8f8f", width: 3, shapes },
        { label: `Areas of ${collection.name}`, stroke: "#08306b", width: 1, shapes: borders.get(collection) },
      ];
    },
    columns: (collection) => [
      { key: "unit_count", title: "Units", values: alignment.unit_count },
      { key: "population", title: "Population", values: collection.population },
      { key: "population_moved", title: "Of whom moved here", values: collection.given_up },
      { key: "paired_with", title: "Paired with its area", values: collection.partner, isText: true },
    ],
    details: (collection, index) => [
      ["Units", alignment.unit_count[index]],
      [`Population in ${collection.name}`, collection.population[index]],
      ["Of whom moved here", collection.given_up[index]],
      ["Paired with its area", collection.partner[index] ?? "none"],
    ],
  };
}

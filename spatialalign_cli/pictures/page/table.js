// The sortable table. Text only ever goes in as text.

const ROWS_AT_ONCE = 300;

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const byId = (id) => document.getElementById(id);

function format(value) {
  if (value === null || value === undefined) return "";
  if (typeof value !== "number") return value;
  const digits = Number.isInteger(value) || Math.abs(value) >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 };
  return value.toLocaleString("en-US", digits);
}

class TableView {
  // `onPoint(index, isChosen)` is told the row under the pointer, or -1.
  constructor(onPoint) {
    Object.assign(this, { onPoint, sortKey: "support", direction: 1, limit: ROWS_AT_ONCE, chosen: -1 });
    const indexOf = (event) => Number(event.target.closest("tr")?.dataset.index ?? -1);
    byId("rows").addEventListener("click", (event) => onPoint(indexOf(event), true));
    byId("rows").addEventListener("pointerover", (event) => onPoint(indexOf(event), false));
    byId("rows").addEventListener("pointerleave", () => onPoint(-1, false));
    byId("more").addEventListener("click", () => {
      this.limit += ROWS_AT_ONCE;
      this.fill();
    });
  }

  // Each column has a `key`, a `title` and `values`, and may be `isText`.
  // It may say how a value is `shown`, and give the `stored` values for the download.
  show(columns, indexes) {
    Object.assign(this, { columns, indexes, limit: ROWS_AT_ONCE });
    byId("head").replaceChildren(...columns.map((column) => {
      const button = element("button", { onclick: () => this.sortBy(column) }, column.title);
      return element("th", { scope: "col", className: column.isText ? "text" : "" }, button);
    }));
    this.fill();
  }

  sortBy(column) {
    this.direction = column.key === this.sortKey ? -this.direction : column.isText ? 1 : -1;
    this.sortKey = column.key;
    this.fill();
  }

  // Empty cells come last in either direction.
  get ordered() {
    const { values, isText } = this.columns.find(({ key }) => key === this.sortKey) ?? this.columns[0];
    const compare = isText ? new Intl.Collator("en", { numeric: true }).compare : (one, other) => one - other;
    const isEmpty = (index) => format(values[index]) === "";
    const filled = this.indexes.filter((index) => !isEmpty(index));
    return [...filled.sort((one, other) => this.direction * compare(values[one], values[other])), ...this.indexes.filter(isEmpty)];
  }

  fill() {
    this.columns.forEach(({ key }, at) => {
      byId("head").children[at].ariaSort = key !== this.sortKey ? null : this.direction > 0 ? "ascending" : "descending";
    });
    const [first, ...others] = this.columns;
    byId("rows").replaceChildren(...this.ordered.slice(0, this.limit).map((index) => {
      const name = element("th", { scope: "row", className: "text" }, element("button", {}, first.values[index]));
      const cells = others.map(({ values, isText, shown = format }) => element("td", { className: isText ? "text" : "" }, shown(values[index])));
      const row = element("tr", { ariaCurrent: index === this.chosen ? "true" : null }, name, ...cells);
      row.dataset.index = index;
      return row;
    }));
    byId("more").hidden = this.limit >= this.indexes.length;
  }

  choose(index, scrolls) {
    this.chosen = index;
    const place = this.ordered.indexOf(index);
    if (place >= this.limit) {
      this.limit = place + 20;
      this.fill();
    }
    for (const row of byId("rows").children) row.ariaCurrent = Number(row.dataset.index) === index ? "true" : null;
    if (scrolls && place >= 0) byId("scroll").scrollTop = byId("rows").children[place].offsetTop - 80;
  }

  // `extra` gives fields that every row shares, such as its group.
  asCsv(extra) {
    const cell = (value) => {
      if (typeof value !== "string") return value ?? "";
      const defused = /^([=+@\t\r]|-(?![\d.]+$))/.test(value) ? `'${value}` : value; // or a spreadsheet would run it
      return `"${defused.replaceAll('"', '""')}"`;
    };
    const header = [...this.columns.map(({ key }) => key), ...Object.keys(extra)];
    const rows = this.ordered.map((index) => [...this.columns.map(({ values, stored = values }) => stored[index]), ...Object.values(extra)]);
    return `\ufeff${[header, ...rows].map((row) => row.map(cell).join(",")).join("\n")}\n`;
  }
}

// A table that sorts, searches, and shows a long list a part at a time.
// Users' text reaches the page only as textContent.

const ROWS_AT_ONCE = 200;
const ROWS_IN_PRINT = 2000;

function element(tag, text = "", properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

function formatted(value, decimals) {
  if (value === null) return "–";
  if (decimals === undefined) return value;
  return value.toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
}

class Table {
  // `onPick` gets the number of a row that is clicked.
  constructor(section, onPick) {
    this.onPick = onPick;
    this.heading = section.querySelector("h2");
    this.title = this.heading.textContent;
    this.search = element("input", "", { type: "search", placeholder: "Find a name", ariaLabel: "Find a name" });
    this.box = element("div", "", { className: "rows" });
    section.append(this.search, this.box);
    this.search.addEventListener("input", () => this.fill(ROWS_AT_ONCE));
    addEventListener("beforeprint", () => this.columns && this.fill(ROWS_IN_PRINT));
  }

  // A column has a `title` and `values`; `decimals` if they are numbers; and maybe `decorate`,
  // which adds to a cell. `order` lists the rows.
  show(columns, order) {
    Object.assign(this, { columns, order, sorted: null });
    this.heading.textContent = `${this.title} (${formatted(order.length, 0)})`;
    this.fill(ROWS_AT_ONCE);
  }

  sortBy(column) {
    const isNumber = column.decimals !== undefined;
    this.rising = this.sorted === column ? !this.rising : !isNumber;
    this.sorted = column;
    const compare = isNumber ? (a, b) => a - b : new Intl.Collator(undefined, { numeric: true }).compare;
    const { values } = column;
    this.order = [...this.order].sort((a, b) => (this.rising ? 1 : -1) * compare(values[a], values[b]));
    this.fill(ROWS_AT_ONCE);
    this.box.querySelector("[aria-sort] button").focus();
  }

  fill(most) {
    const sought = this.search.value.trim().toLowerCase();
    const texts = this.columns.filter(({ decimals }) => decimals === undefined);
    const matches = (row) => texts.some(({ values }) => values[row]?.toLowerCase().includes(sought));
    const rows = sought ? this.order.filter(matches) : this.order;
    const table = element("table");
    table.createTHead().insertRow().append(...this.columns.map((column) => this.header(column)));
    table.createTBody().append(...rows.slice(0, most).map((row) => this.line(row)));
    const scrolled = most > ROWS_AT_ONCE ? this.box.scrollTop : 0;
    this.box.replaceChildren(table);
    if (rows.length > most) {
      const text = `${formatted(most, 0)} of ${formatted(rows.length, 0)} are shown. Show more`;
      this.box.append(element("button", text, { className: "more", onclick: () => this.fill(2 * most) }));
    }
    this.box.scrollTop = scrolled;
  }

  header(column) {
    const cell = element("th", "", { scope: "col", className: column.decimals === undefined ? "" : "number" });
    if (column === this.sorted) cell.setAttribute("aria-sort", this.rising ? "ascending" : "descending");
    cell.append(element("button", column.title, { onclick: () => this.sortBy(column) }));
    return cell;
  }

  line(row) {
    const line = element("tr", "", { tabIndex: 0, onclick: () => this.onPick(row) });
    line.addEventListener("keydown", ({ key }) => key === "Enter" && this.onPick(row));
    for (const { values, decimals, decorate } of this.columns) {
      const cell = element("td", formatted(values[row], decimals));
      if (decimals !== undefined) cell.className = "number";
      decorate?.(cell, row);
      line.append(cell);
    }
    return line;
  }
}

// A table that sorts, filters, and shows its rows a page at a time. On paper it is whole.
const PAGE = 15;
const LONG_WORD = /\S{22}/; // may be broken anywhere, or it would push the other columns off the page
const SHORT_TEXT = 14; // is kept on one line
const tables = [];
let printing = false;

// A column has a title, a value for each row, and perhaps a format (for numbers) or an action.
function addTable(place, title, rows, columns, { sortBy = null, total = null, note = null } = {}) {
  if (!rows.length) return;
  let sortedBy = sortBy, direction = -1, shown = rows.length < 1.5 * PAGE ? rows.length : PAGE;
  const firstPage = shown, body = html("tbody"), count = html("span", { class: "quiet shown", "aria-live": "polite" });
  const more = html("button", { class: "more", onclick: () => ((shown *= 5), draw(), fit()) }, "Show more");
  const filter = html("input", { type: "search", placeholder: "Filter", "aria-label": `Filter: ${title}` });
  filter.addEventListener("input", () => ((shown = firstPage), draw(), fit()));
  const heads = columns.map((column, index) => {
    const sort = () => {
      direction = sortedBy === index ? -direction : column.format ? -1 : 1;
      sortedBy = index;
      draw();
      fit();
    };
    const button = html("button", { class: "plain", onclick: sort }, column.title);
    const printed = html("span", { class: "printed" }, column.title); // a head with a button is not repeated on each page
    return html("th", { scope: "col", class: `${column.format ? "number" : ""} ${LONG_WORD.test(column.title) ? "long" : ""}` }, button, printed);
  });
  const collator = new Intl.Collator(undefined, { numeric: true });

  function cell(row, column) {
    const value = column.value(row), isTotal = row === total, isBlank = value == null || value === "";
    const text = isBlank ? (isTotal ? "" : column.none ?? "–") : (column.format ?? String)(value);
    const content = column.action && !isTotal ? html("button", { class: "plain", onclick: () => column.action(row) }, text) : text;
    const kind = `${column.format ? "number" : LONG_WORD.test(text) ? "long" : text.length <= SHORT_TEXT ? "short" : ""} ${isBlank && !column.none ? "blank" : ""}`;
    return html("td", { class: kind, "data-title": column.title }, column.format ? html("span", {}, content) : content);
  }
  const line = (row) => html("tr", {}, columns.map((column) => cell(row, column)));
  const foot = html("tfoot", {}, total && line(total));

  function draw() {
    const wanted = printing ? "" : filter.value.trim().toLowerCase(), texts = columns.filter((column) => !column.format);
    const kept = rows.filter((row) => !wanted || texts.some((one) => one.value(row)?.toLowerCase().includes(wanted)));
    if (sortedBy != null) {
      const { value, format } = columns[sortedBy];
      const compare = format ? (a, b) => (a ?? -1) - (b ?? -1) : collator.compare;
      kept.sort((a, b) => direction * compare(value(a), value(b)));
    }
    heads.forEach((head, index) =>
      head.setAttribute("aria-sort", index !== sortedBy ? "none" : direction > 0 ? "ascending" : "descending"));
    body.replaceChildren();
    fill(body, {}, (printing ? kept : kept.slice(0, shown)).map(line));
    more.hidden = kept.length <= shown;
    foot.style.display = wanted ? "none" : ""; // it is the total of all rows
    count.textContent = !kept.length ? "No row matches." : kept.length > shown ? `${figure(shown)} of ${counted(kept.length, "row")}` : "";
  }

  function fit() {
    table.classList.remove("cards");
    table.classList.toggle("cards", table.offsetWidth > section.clientWidth);
  }

  const table = html("table", {}, html("thead", {}, html("tr", {}, heads)), body, foot);
  const head = html("div", { class: "table-head" }, html("h2", {}, title), rows.length > PAGE ? filter : null);
  const section = html("section", { "aria-label": title, class: rows.length < 1.5 * PAGE ? "brief" : null }, head, note && html("p", { class: "legend" }, note), table, more, count);
  byId(place).append(section);
  draw();
  tables.push({ draw, fit });
}

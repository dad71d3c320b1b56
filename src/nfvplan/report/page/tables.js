// A table that sorts, filters, and shows its rows a page at a time.
const PAGE = 12;

// A column has a title, a value for each row, and perhaps a format (for numbers) or an action.
function addTable(title, rows, columns, firstSort = null) {
  if (!rows.length) return;
  let sortedBy = firstSort, direction = -1, shown = PAGE;
  const body = html("tbody"), count = html("span", { class: "quiet", "aria-live": "polite" });
  const more = html("button", { class: "more", onclick: () => ((shown *= 5), draw()) }, "Show more");
  const filter = html("input", { type: "search", placeholder: "Filter", "aria-label": `Filter: ${title}` });
  filter.addEventListener("input", () => ((shown = PAGE), draw()));
  const heads = columns.map((column, index) => {
    const sort = () => {
      direction = sortedBy === index ? -direction : column.format ? -1 : 1;
      sortedBy = index;
      draw();
    };
    const button = html("button", { class: "plain", onclick: sort }, column.title);
    return html("th", { scope: "col", class: column.format && "number" }, button);
  });
  const collator = new Intl.Collator(undefined, { numeric: true });

  function cell(row, column) {
    const text = (column.format ?? String)(column.value(row));
    const content = column.action ? html("button", { class: "plain", onclick: () => column.action(row) }, text) : text;
    return html("td", { class: column.format && "number" }, content);
  }

  function draw() {
    const wanted = filter.value.trim().toLowerCase(), texts = columns.filter((column) => !column.format);
    const kept = rows.filter((row) => !wanted || texts.some((one) => one.value(row).toLowerCase().includes(wanted)));
    if (sortedBy != null) {
      const { value, format } = columns[sortedBy];
      const compare = format ? (a, b) => (a ?? -1) - (b ?? -1) : collator.compare;
      kept.sort((a, b) => direction * compare(value(a), value(b)));
    }
    heads.forEach((head, index) =>
      head.setAttribute("aria-sort", index !== sortedBy ? "none" : direction > 0 ? "ascending" : "descending"));
    body.replaceChildren();
    fill(body, {}, kept.slice(0, shown).map((row) => html("tr", {}, columns.map((column) => cell(row, column)))));
    more.hidden = kept.length <= shown;
    count.textContent = kept.length && rows.length <= Math.min(shown, kept.length) ? "" :
      `${figure(Math.min(shown, kept.length))} of ${figure(kept.length)}`;
  }

  draw();
  const table = html("table", {}, html("thead", {}, html("tr", {}, heads)), body);
  const head = html("div", { class: "table-head" }, html("h2", {}, title), filter);
  byId("tables").append(html("section", { "aria-label": title }, head, html("div", { class: "scroll" }, table), more, count));
}

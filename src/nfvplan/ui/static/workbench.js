// What the workbench does in the browser: it feeds the grid and the map, and takes drops and Ctrl+Z.
globalThis.workbench = (() => {
  "use strict";
  const WIDEST = 340, NARROWEST = 84, PADDING = 44; // of a column, in pixels
  const ruler = document.createElement("canvas").getContext("2d");
  const grid = { api: null, kind: null, search: "", stale: false, wanted: null };
  const calls = {}; // by element: the last one

  // The server may call before Vue has made the element. Its calls keep their order.
  // A large map is slow to draw, so its marks let the panels show first, and those that are overtaken are passed over.
  function call(id, name, values) {
    const turn = (calls[id] ?? Promise.resolve()).then(async () => {
      const ready = () => getHtmlElement(id) && (name in mapCalls || grid.api);
      while (!ready()) await new Promise((go) => setTimeout(go, 10));
      if (name === "mark") await new Promise((go) => requestAnimationFrame(() => setTimeout(go)));
      if (name === "mark" && turn !== calls[id]) return;
      await (mapCalls[name] ?? gridCalls[name])(...(name in mapCalls ? [getHtmlElement(id)] : []), ...values);
    }).catch(console.error);
    calls[id] = turn;
  }

  const mapCalls = {
    draw(element, data) {
      element.style.setProperty("--map-height", `${Math.max(380, innerHeight - 230)}px`);
      nfvplanMap.draw(element, data);
    },
    mark: (element, marks) => nfvplanMap.mark(element, marks),
  };

  const rowId = ({ data }) => `${data.kind} ${data.index}`;
  // A site's capacity may be "unlimited" as a whole, which then shows under each resource.
  const textOf = (row, id) => row?.cells[id] ?? row?.cells[id.split(".")[0]] ?? "";

  function definition(column, index) {
    const id = column.colId, isSettings = grid.kind === "settings";
    return {
      ...column,
      pinned: index === 0 && innerWidth > 700 ? "left" : null,
      editable: !isSettings || id === "value",
      sortable: !isSettings,
      cellDataType: false,
      valueGetter: ({ data }) => textOf(data, id),
      valueSetter: ({ data, newValue }) => (newValue ?? "") !== textOf(data, id) && ((data.cells[id] = newValue ?? ""), true),
      tooltipValueGetter: ({ data }) => data?.faults[id] ?? textOf(data, id),
      cellClassRules: { faulty: ({ data }) => Boolean(data?.faults[id]), fixed: () => isSettings && id !== "value" },
    };
  }

  function widthOf({ colId, headerName }, rows) {
    ruler.font = "14px system-ui, sans-serif";
    const needed = Math.max(...[headerName, ...rows.map((row) => textOf(row, colId))].map((text) => ruler.measureText(text).width));
    const least = ["name", "functions", "value"].includes(colId) ? 2 * NARROWEST : NARROWEST;
    return Math.min(colId === "meaning" ? 3 * WIDEST : WIDEST, Math.max(least, needed + PADDING));
  }

  function fetchRows(start, end, { kind, search } = grid, order = grid.api.getColumnState().find((column) => column.sort)) {
    const query = new URLSearchParams({ start, end, search, by: order?.colId ?? "", down: order?.sort === "desc" });
    return fetch(`/rows/${kind}?${query}`).then((response) => response.json()).catch(() => null);
  }

  // `first` is the first block, which has been fetched already.
  function source(kind, search, first) {
    return {
      async getRows({ startRow, endRow, successCallback, failCallback }) {
        const answer = startRow === 0 && first ? first : await fetchRows(startRow, endRow);
        first = null;
        if (!answer || kind !== grid.kind) return failCallback();
        successCallback(answer.rows, answer.count);
        if (grid.api.getDisplayedRowCount() !== answer.count) grid.api.setRowCount(answer.count, true);
        const empty = search ? "No row holds that text." : `There are no ${kind === "running" ? "running instances" : kind}. Add a row, or drop in a sheet under Files.`;
        Object.assign(document.querySelector(".nicegui-aggrid").dataset, { kind, empty: answer.count ? "" : empty });
        if (grid.wanted) focus(answer.count);
      },
    };
  }

  function focus(count) {
    const [index, column] = grid.wanted;
    grid.wanted = null;
    grid.api.ensureColumnVisible(column);
    if (index >= count) return;
    grid.api.ensureIndexVisible(index);
    grid.api.setFocusedCell(index, column);
  }

  const gridCalls = {
    // The rows come first, to size the columns. The grid is then drawn once.
    async showTable(kind, columns, search) {
      grid.api.stopEditing();
      const first = await fetchRows(0, grid.api.getGridOption("cacheBlockSize"), { kind, search }, null);
      Object.assign(grid, { kind, search });
      grid.api.deselectAll();
      grid.api.setRowCount(0, true);
      const columnDefs = columns.map((one, index) => ({ ...definition(one, index), sort: null, width: widthOf(one, first?.rows ?? []) }));
      grid.api.updateGridOptions({ columnDefs, datasource: source(kind, search, first) });
    },
    // New rows would end an edit that is under way, so they wait for it. Only the marks of faults change meanwhile.
    async reload() {
      grid.stale = grid.api.getEditingCells().length > 0;
      if (!grid.stale) return grid.api.refreshInfiniteCache();
      const answer = await fetchRows(grid.api.getFirstDisplayedRowIndex(), grid.api.getLastDisplayedRowIndex() + 1);
      for (const data of answer?.rows ?? []) Object.assign(grid.api.getRowNode(rowId({ data }))?.data ?? {}, { faults: data.faults });
      grid.api.refreshCells();
    },
    focusCell(index, column) {
      grid.wanted = [index, column];
      grid.api.applyColumnState({ defaultState: { sort: null } });
      grid.api.refreshInfiniteCache();
    },
  };

  function gridReady({ api }) {
    grid.api = api;
    api.addEventListener("cellEditingStopped", ({ valueChanged }) => grid.stale && !valueChanged && gridCalls.reload());
  }

  function takeSelected() {
    const indexes = grid.api.getSelectedRows().map((row) => row.index);
    grid.api.deselectAll();
    return indexes;
  }

  const chooser = () => document.querySelector(".drop input[type=file]");
  addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
  addEventListener("drop", (event) => {
    if (!event.dataTransfer.files.length) return;
    event.preventDefault(); // or the browser would leave the page for the file
    chooser().files = event.dataTransfer.files;
    chooser().dispatchEvent(new Event("change"));
  });
  addEventListener("keydown", (event) => {
    const key = event.key?.toLowerCase();
    if (!(event.ctrlKey || event.metaKey) || !["z", "y"].includes(key) || event.target.matches("input:not([type=checkbox])")) return;
    event.preventDefault();
    document.querySelector(`.bar [aria-label=${key === "y" || event.shiftKey ? "Redo" : "Undo"}]`).click();
  }, true);

  return { call, gridReady, takeSelected, rowId, chooseFiles: () => chooser().click() };
})();

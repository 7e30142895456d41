// Makes a table sort by the column whose heading's button is pressed.
// A cell with data-value sorts by that number, the largest first and NaN always last. Others sort by their text.

const ALPHABET = new Intl.Collator(undefined, { numeric: true, sensitivity: "base" });

function makeSortable(table, onSort = () => {}) {
  const headings = [...table.tHead.rows[0].cells];
  const body = table.tBodies[0];
  // Ties keep the order that the page came in.
  const rows = [...body.rows];
  headings.forEach((heading, column) =>
    heading.querySelector("button")?.addEventListener("click", () => {
      const isFigure = rows[0]?.cells[column].hasAttribute("data-value");
      const rising = heading.hasAttribute("aria-sort") ? heading.getAttribute("aria-sort") === "descending" : !isFigure;
      const sign = rising ? 1 : -1;
      const keyOf = (cell) => (isFigure ? Number(cell.dataset.value.replace("inf", "Infinity")) : cell.textContent);
      const compare = isFigure
        ? (a, b) => Number.isNaN(a) - Number.isNaN(b) || sign * ((a > b) - (a < b))
        : (a, b) => sign * ALPHABET.compare(a, b);
      const sorted = rows.map((row) => ({ row, key: keyOf(row.cells[column]) })).sort((a, b) => compare(a.key, b.key));
      body.replaceChildren(...sorted.map(({ row }) => row));
      for (const other of headings) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", rising ? "ascending" : "descending");
      onSort();
    }),
  );
}

// Sorts a table by the column whose heading is clicked. Cells with no value go last.
for (const heading of document.querySelectorAll(".sortable th")) {
  heading.addEventListener("click", () => {
    const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    const body = heading.closest("table").tBodies[0];
    const rank = (row) => Number(row.cells[heading.cellIndex].dataset.rank);
    const rows = Array.from(body.rows);
    const ranked = rows.filter((row) => !Number.isNaN(rank(row)));
    ranked.sort((a, b) => direction * (rank(a) - rank(b)));
    body.append(...ranked, ...rows.filter((row) => Number.isNaN(rank(row))));
    for (const other of heading.parentElement.children) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
  });
}

// Sorts a table by the column whose title is clicked. Cells with no number go last.
for (const table of document.querySelectorAll(".sortable table")) {
  const titles = [...table.tHead.rows[0].cells];
  const words = new Intl.Collator("en", { numeric: true });
  titles.forEach((title, column) => {
    const button = document.createElement("button");
    button.append(...title.childNodes);
    title.append(button);
    button.addEventListener("click", () => {
      const sign = title.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of titles) other.removeAttribute("aria-sort");
      title.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const order = (first, second) => {
        const [a, b] = [first.cells[column], second.cells[column]];
        const [x, y] = [a.dataset.value, b.dataset.value];
        if (x && y) return sign * (x - y);
        if (x || y) return x ? -1 : 1;
        return sign * words.compare(a.textContent, b.textContent);
      };
      table.tBodies[0].append(...[...table.tBodies[0].rows].sort(order));
    });
  });
}

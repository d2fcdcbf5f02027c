// Sorting, searching and hover. It holds no data, and writes users' text only as text.
(() => {
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const byName = new Intl.Collator("en", { numeric: true }).compare;

  function sortKey(cell) {
    if (!cell.matches(".number")) return cell.textContent;
    return parseFloat(cell.dataset.key ?? cell.textContent.replaceAll(",", ""));
  }

  function enliven(table) {
    const body = table.querySelector("tbody");
    const rows = [...body.rows];
    const headings = [...table.querySelectorAll("th")];
    const noun = table.dataset.search;
    const search = make("input", { type: "search", placeholder: `Search ${noun}` });
    const count = make("output");

    function show() {
      const wanted = search.value.trim().toLowerCase();
      const holds = (cell) => cell.textContent.toLowerCase().includes(wanted);
      const found = rows.filter((row) => !wanted || [...row.cells].some(holds));
      body.replaceChildren(...found);
      count.textContent = wanted ? `${found.length} of ${rows.length} rows` : "";
    }

    function sortBy(heading) {
      const numeric = heading.matches(".number");
      const before = heading.getAttribute("aria-sort");
      const sign = (before ? before === "ascending" : numeric) ? -1 : 1;
      const keys = new Map(rows.map((row) => [row, sortKey(row.cells[heading.cellIndex])]));
      rows.sort((one, other) => {
        const [a, b] = [keys.get(one), keys.get(other)];
        // Blanks go last either way.
        return numeric ? isNaN(a) - isNaN(b) || sign * (a - b) || 0 : sign * byName(a, b);
      });
      headings.forEach((each) => each.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      show();
    }

    for (const heading of headings) {
      heading.replaceChildren(make("button", { type: "button", textContent: heading.textContent }));
      heading.addEventListener("click", () => sortBy(heading));
    }
    if (noun) {
      search.setAttribute("aria-label", search.placeholder);
      search.addEventListener("input", show);
      table.prepend(search, count);
    }
  }

  function addHover(map) {
    const tip = map.appendChild(make("div", { className: "tip", hidden: true }));
    const links = [...map.querySelectorAll(".link")];
    const texts = new Map();
    // The browser's own tooltips serve where scripts do not run.
    for (const title of map.querySelectorAll(".host title")) {
      texts.set(title.parentNode, title.textContent);
      title.remove();
    }

    function point(host) {
      tip.hidden = !host;
      for (const link of links) {
        link.classList.toggle("near", link.dataset.ends.split(" ").includes(host?.dataset.node));
      }
      if (!host) return;
      tip.textContent = texts.get(host);
      const [dot, frame] = [host, map].map((each) => each.getBoundingClientRect());
      const left = dot.left + dot.width / 2 - frame.left - tip.offsetWidth / 2;
      const above = dot.top - frame.top - tip.offsetHeight - 8;
      tip.style.left = `${Math.max(0, Math.min(left, frame.width - tip.offsetWidth))}px`;
      tip.style.top = `${above > 0 ? above : dot.bottom - frame.top + 8}px`;
    }

    map.addEventListener("pointerover", (event) => point(event.target.closest(".host")));
    map.addEventListener("mouseleave", () => point(null));
    const sheet = map.querySelector(".sheet");
    sheet.scrollLeft = (sheet.scrollWidth - sheet.clientWidth) / 2;
  }

  // A notebook runs this once for each output.
  for (const root of document.querySelectorAll(".gpusim:not([data-ready])")) {
    root.dataset.ready = "";
    root.querySelectorAll(".sortable").forEach(enliven);
    root.querySelectorAll(".map").forEach(addHover);
  }
})();

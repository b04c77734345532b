"use strict";
// Users' text reaches the page through textContent only, or escaped for Plotly beforehand.

const portuguese = document.documentElement.lang.startsWith("pt");

// Plotly's own words: the months on an axis of dates, and the tips of its buttons.
if (portuguese) {
  const months = "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro".split(" ");
  const dictionary = {
    "Download plot as a PNG": "Salvar o gráfico em PNG",
    Zoom: "Ampliar uma área",
    Pan: "Arrastar",
    "Zoom in": "Ampliar",
    "Zoom out": "Reduzir",
    "Reset axes": "Restaurar os eixos",
    "Double-click to zoom back out": "Clique duas vezes para voltar",
    "Double-click on legend to isolate one trace": "Clique duas vezes na legenda para isolar uma série",
  };
  const shortMonths = months.map((name) => name.slice(0, 3));
  const format = { months, shortMonths, dayMonth: "%-d %b", dayMonthYear: "%-d %b %Y" };
  Plotly.register({ moduleType: "locale", name: "pt-BR", dictionary, format });
  Plotly.setPlotConfig({ locale: "pt-BR" });
}

function drawChart(figure, plots) {
  const area = figure.querySelector(".plot");
  const menus = plots[0].choices.map(() => document.createElement("select"));
  menus.forEach((menu) => {
    menu.setAttribute("aria-label", figure.querySelector("h3").textContent);
    menu.onchange = show;
    figure.querySelector(".controls").append(menu);
  });

  function show() {
    // Each menu offers what the ones before it leave, keeping its place where it can.
    let left = plots;
    menus.forEach((menu, level) => {
      const names = [...new Set(left.map((plot) => plot.choices[level]))];
      const place = names.includes(menu.value) ? names.indexOf(menu.value) : menu.selectedIndex;
      menu.replaceChildren(...names.map((name) => new Option(name, name)));
      menu.selectedIndex = Math.min(Math.max(place, 0), names.length - 1);
      menu.hidden = names.length === 1;
      left = left.filter((plot) => plot.choices[level] === menu.value);
    });
    const { data, layout } = structuredClone(left[0]);
    const look = { exponentformat: "none", separatethousands: false, gridcolor: "#edf0f2", ticklabelstandoff: 4 };
    const whole = {
      height: 380,
      margin: { l: 60, r: 30, t: 30, b: 50 },
      font: { family: "system-ui, sans-serif", size: 13 },
      separators: portuguese ? ",\u202f" : ".\u202f",
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
      ...layout,
      xaxis: { ...look, ...layout.xaxis },
      yaxis: { ...look, ...layout.yaxis },
    };
    area.style.height = `${whole.height}px`;
    const buttons = [["toImage"], ["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]];
    return Plotly.newPlot(area, data, whole, { responsive: true, displaylogo: false, modeBarButtons: buttons });
  }
  return show();
}

function drawTable(figure, { rows, page_rows: size }) {
  const headers = [...figure.querySelectorAll("th")];
  const [search, count] = [figure.querySelector("input"), figure.querySelector("output")];
  let page = 0;

  function show() {
    const wanted = search ? search.value.trim().toLowerCase() : "";
    const kept = rows.filter((row) => !wanted || row.some((cell) => cell.toLowerCase().includes(wanted)));
    page = Math.max(0, Math.min(page, Math.ceil(kept.length / size) - 1));
    const body = figure.querySelector("tbody");
    body.replaceChildren();
    for (const row of kept.slice(page * size, (page + 1) * size)) {
      const line = body.insertRow();
      row.forEach((text, k) => {
        const cell = Object.assign(line.insertCell(), { className: headers[k].className });
        const [value, error] = cell.className === "number" ? text.split(" ± ") : [text];
        cell.append(value);
        if (error) cell.append(Object.assign(document.createElement("small"), { textContent: ` ± ${error}` }));
      });
    }
    const [first, last] = [Math.min(page * size + 1, kept.length), Math.min((page + 1) * size, kept.length)];
    if (count) count.textContent = `${first}–${last} ${document.body.dataset.of} ${kept.length}`;
  }

  function value(cell) {
    const parsed = parseFloat(cell.replaceAll("\u202f", "").replace(",", "."));
    return Number.isNaN(parsed) ? -Number.MAX_VALUE : parsed;
  }

  const alphabet = new Intl.Collator(document.documentElement.lang, { numeric: true });
  headers.forEach((header, k) => {
    header.onclick = () => {
      const numeric = header.className === "number";
      const down = header.ariaSort ? header.ariaSort === "ascending" : numeric;
      const compare = numeric ? (a, b) => value(a) - value(b) : alphabet.compare;
      rows.sort((a, b) => compare(a[k], b[k]) * (down ? -1 : 1));
      headers.forEach((other) => other.removeAttribute("aria-sort"));
      header.ariaSort = down ? "descending" : "ascending";
      page = 0;
      show();
    };
  });
  for (const button of figure.querySelectorAll("button")) {
    button.onclick = () => {
      page += Number(button.dataset.step);
      show();
    };
  }
  if (search) search.oninput = show;
  show();
}

(async () => {
  const bytes = Uint8Array.from(atob(document.getElementById("exhibits").textContent), (c) => c.charCodeAt(0));
  const exhibits = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
  for (const figure of document.querySelectorAll("figure")) {
    const exhibit = exhibits[figure.dataset.exhibit];
    await (exhibit.plots ? drawChart(figure, exhibit.plots) : drawTable(figure, exhibit));
  }
  document.body.dataset.ready = "yes";
})();

// Pointing at a unit shows its row of the schedule beside it. Text is copied, never parsed.
const tip = document.getElementById("tip");

function showData(symbol, row) {
  const headings = row.closest("table").tHead.rows[0].cells;
  const table = document.createElement("table");
  for (const cell of row.cells) {
    if (!cell.textContent) continue;
    const heading = headings[cell.cellIndex];
    const line = table.insertRow();
    line.insertCell().textContent = heading.firstChild.textContent;
    line.insertCell().textContent = `${cell.textContent} ${heading.lastChild.textContent}`;
  }
  tip.replaceChildren(table);
  highlight(symbol, row, true);
  tip.hidden = false;
}

function placeTip(x, y) {
  const fitsRight = x + 20 + tip.offsetWidth < innerWidth;
  tip.style.left = `${Math.max(fitsRight ? x + 20 : x - 20 - tip.offsetWidth, 0)}px`;
  tip.style.top = `${Math.max(Math.min(y + 12, innerHeight - tip.offsetHeight - 8), 0)}px`;
}

function highlight(symbol, row, on) {
  for (const element of [symbol, row]) element.classList.toggle("pointed", on);
  if (!on) tip.hidden = true;
}

for (const symbol of document.querySelectorAll('#diagram [id^="unit-"]')) {
  const row = document.getElementById(symbol.id.replace("unit", "row"));
  symbol.setAttribute("tabindex", "0");
  symbol.addEventListener("pointerenter", (event) => {
    showData(symbol, row);
    placeTip(event.clientX, event.clientY);
  });
  symbol.addEventListener("focus", () => {
    if (symbol.matches(":hover")) return;
    const box = symbol.getBoundingClientRect();
    showData(symbol, row);
    placeTip(box.right, box.top);
  });
  symbol.addEventListener("pointerleave", () => highlight(symbol, row, false));
  symbol.addEventListener("blur", () => highlight(symbol, row, false));
  row.addEventListener("pointerenter", () => highlight(symbol, row, true));
  row.addEventListener("pointerleave", () => highlight(symbol, row, false));
}

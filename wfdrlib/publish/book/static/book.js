// A table of sentences is too wide for a phone. Name each cell's column, so that book.css can
// show every row as a card.
const SENTENCE = 40; // characters

addEventListener("DOMContentLoaded", () => {
  for (const table of document.querySelectorAll("article table.docutils")) {
    const cells = [...table.querySelectorAll("td")];
    if (!table.tHead || !cells.some((cell) => cell.textContent.length > SENTENCE)) continue;
    const headings = table.tHead.rows[0].cells;
    table.classList.add("sentences");
    for (const cell of cells) {
      if (cell.textContent.trim()) cell.dataset.column = headings[cell.cellIndex].textContent.trim();
    }
  }
});

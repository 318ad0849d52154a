// A table of sentences is too wide for a phone. Name each cell's column, so that book.css can
// show every row as a card.
const SENTENCE = 40; // characters

function nameColumns() {
  for (const table of document.querySelectorAll("article table:is(.docutils, .claims)")) {
    const cells = [...table.querySelectorAll("td")];
    if (!table.tHead || !cells.some((cell) => cell.textContent.length > SENTENCE)) continue;
    const headings = table.tHead.rows[0].cells;
    table.classList.add("sentences");
    for (const cell of cells) {
      if (!cell.textContent.trim()) continue;
      cell.dataset.column = headings[cell.cellIndex].textContent.trim();
      const content = document.createElement("div"); // a card's grid has one place for it
      content.append(...cell.childNodes);
      cell.append(content);
    }
  }
}

// Say so under a formula that is wider than the page. Its size changes when MathJax has set it,
// when its fold opens, and when the phone is turned.
function markWideFormulas() {
  for (const frame of document.querySelectorAll("article .math-wrapper")) {
    const sign = Object.assign(document.createElement("div"), {
      className: "scroll-sign",
      textContent: "The formula scrolls sideways →",
      hidden: true,
    });
    frame.after(sign);
    const update = () => {
      const parts = [frame, ...frame.querySelectorAll("div.math")];
      sign.hidden = !parts.some((part) => part.scrollWidth > part.clientWidth + 2);
    };
    new ResizeObserver(update).observe(frame);
    new MutationObserver(update).observe(frame, { childList: true, subtree: true });
  }
}

// A link may lead to a figure in a folded appendix.
function unfoldTarget() {
  const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
  const folded = () => target?.closest("details:not([open])");
  if (!folded()) return;
  while (folded()) folded().open = true;
  target.scrollIntoView();
}

addEventListener("DOMContentLoaded", () => {
  nameColumns();
  markWideFormulas();
  unfoldTarget();
});
addEventListener("hashchange", unfoldTarget);

// A browser lets a page start Python only if the page came from a server.
document.addEventListener("click", (click) => {
  const invitation = click.target.closest(".run-here a:not(.slides)")?.closest(".run-here");
  if (invitation && location.protocol === "file:") {
    click.preventDefault();
    invitation.querySelector(".run-needs-server").hidden = false;
  }
});

// The sidebar scrolls to the current chapter: on a phone, each time that the reader opens it.
function showCurrentChapter() {
  const chapter = document.querySelector(".bd-docs-nav [aria-current]");
  if (!chapter) return;
  // Unlike scrollIntoView, this moves neither the page nor the place from which Tab starts.
  const { top, bottom } = chapter.getBoundingClientRect();
  if (top < 0 || bottom > innerHeight) {
    chapter.closest(".bd-sidebar-primary").scrollTop += top - innerHeight / 2;
  }
}
addEventListener("DOMContentLoaded", showCurrentChapter);
addEventListener(
  "click",
  ({ target }) => target.closest(".primary-toggle") && requestAnimationFrame(showCurrentChapter),
  true,
);

// On a phone the page's Contents is a drawer, which would hide the section that was chosen.
document.addEventListener("click", ({ target }) => {
  const link = target.closest("#pst-secondary-sidebar-modal a");
  const drawer = link?.closest("dialog");
  // The theme answers this event by moving the focus to the drawer's button, and the page with it.
  drawer?.addEventListener("close", () => link.hash && location.replace(link.hash), { once: true });
  drawer?.close();
});

// A link to something in a fold opens the fold. Not every browser does so by itself.
function unfold(hash) {
  const target = document.getElementById(decodeURIComponent(hash.slice(1)));
  for (let fold; (fold = target?.closest("details:not([open])")); ) {
    fold.open = true;
    target.scrollIntoView();
  }
}
for (const moment of ["DOMContentLoaded", "hashchange"]) {
  addEventListener(moment, () => unfold(location.hash));
}
// A second click on the same link changes no address.
document.addEventListener("click", ({ target }) => {
  if (target.closest("a")?.href === location.href) unfold(location.hash);
});

// An equation's number shows the equation, under the pointer or the keyboard's focus.
{
  const preview = Object.assign(document.createElement("div"), { id: "equation-preview" });
  preview.setAttribute("role", "tooltip");

  async function showPreview({ target }) {
    const link = target.closest?.("a.equation-link");
    if (!link) return target.closest?.("#equation-preview") || preview.remove();
    const paper = document.createElement("small");
    paper.textContent = link.dataset.paper;
    preview.replaceChildren(`\\[${link.dataset.tex}\\]`, paper);
    preview.style.cssText = "visibility: hidden";
    document.body.append(preview);
    await MathJax.typesetPromise([preview]);
    fit(preview);
    const { left, top, bottom } = link.getBoundingClientRect();
    const y = bottom + preview.offsetHeight < innerHeight ? bottom : top - preview.offsetHeight;
    const room = document.documentElement.clientWidth - preview.offsetWidth - 8;
    const x = Math.max(8, Math.min(left - 40, room));
    preview.style.cssText += `; left: ${x + scrollX}px; top: ${y + scrollY}px; visibility: visible`;
  }

  document.addEventListener("mouseover", showPreview);
  document.addEventListener("focusin", showPreview);
  document.addEventListener("keydown", ({ key }) => key === "Escape" && preview.remove());
}

// Whatever is too wide for the page shrinks, as far as it stays legible.
function shrink(box, isTooWide, smallest) {
  box.style.fontSize = "";
  for (let size = 96; size >= smallest && isTooWide(); size -= 4) box.style.fontSize = `${size}%`;
}

// A displayed equation that is still too wide then scrolls.
function fit(box) {
  shrink(box, () => box.querySelector("mjx-math")?.offsetWidth > box.clientWidth, 68);
}

// A formula in a sentence cannot wrap either. One that is still too wide gets a line, and scrolls.
function fitInLine(formula) {
  let block = formula.parentElement;
  while (block && !block.clientWidth) block = block.parentElement; // An inline element has none.
  const isTooWide = () => formula.querySelector("mjx-math")?.offsetWidth > block?.clientWidth;
  // Asking for a width is quick until a style changes, and most formulas need no change.
  if (!formula.style.fontSize && !isTooWide()) return;
  shrink(formula, isTooWide, 68);
  formula.classList.toggle("too-wide", isTooWide());
}

// In a table that is still too wide, each row becomes a card.
function fitTable(table) {
  const isTooWide = () => table.offsetWidth > table.parentElement.clientWidth + 1;
  table.classList.remove("cards");
  shrink(table, isTooWide, 80);
  if (!isTooWide()) return;
  table.style.fontSize = "";
  table.classList.add("cards");
}

function fitAll() {
  document.querySelectorAll("table.table:not(.replication)").forEach(fitTable);
  document.querySelectorAll("div.math").forEach(fit);
  document.querySelectorAll("article span.math").forEach(fitInLine);
}

// Typesetting and fitting move the text, so a reader who came by a link is taken there again.
let readerHasMoved = performance.getEntriesByType("navigation")[0]?.type !== "navigate";
for (const act of ["wheel", "touchmove", "keydown", "pointerdown"]) {
  addEventListener(act, () => (readerHasMoved = true), { passive: true });
}

addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
  let width = innerWidth;
  fitAll();
  if (!readerHasMoved) document.querySelector(":target")?.scrollIntoView({ behavior: "instant" });
  new ResizeObserver(() => width !== (width = innerWidth) && fitAll()).observe(document.body);
  // Many folds may open at once.
  let waiting;
  const fitSoon = () => {
    cancelAnimationFrame(waiting);
    waiting = requestAnimationFrame(fitAll);
  };
  document.addEventListener("toggle", fitSoon, true);
  document.documentElement.dataset.fitted = "";
});

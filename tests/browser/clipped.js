// Lists whatever a reader cannot see whole: it runs off the screen, or out of a box that hides
// the rest or has to be scrolled sideways.
() => {
  const SLACK = 1.5; // Pixels, for rounding and the overhang of an italic letter.
  const edgesOf = new Map();
  function edges(element) {
    if (!element) return [0, document.documentElement.clientWidth];
    if (!edgesOf.has(element)) {
      let [left, right] = edges(element.parentElement);
      if (getComputedStyle(element).overflowX !== "visible") {
        const box = element.getBoundingClientRect();
        [left, right] = [Math.max(left, box.left), Math.min(right, box.right)];
      }
      edgesOf.set(element, [left, right]);
    }
    return edgesOf.get(element);
  }

  const found = new Set();
  function check(boxes, holder) {
    const [left, right] = edges(holder);
    const beyond = Math.max(...[...boxes].map((b) => Math.max(left - b.left, b.right - right)));
    if (beyond <= SLACK) return;
    const whole = holder.closest("table, pre, .math, figure, summary") ?? holder;
    const words = whole.textContent.trim().replace(/\s+/g, " ").slice(0, 60);
    found.add(`${whole.localName} ${whole.scrollWidth}: ${words}`);
  }

  const main = document.querySelector("main");
  for (const thing of main.querySelectorAll("mjx-math, img, select, input, button")) {
    if (thing.checkVisibility({ opacityProperty: true }) && !thing.closest("header, dialog"))
      check(thing.getClientRects(), thing.parentElement);
  }
  const texts = document.createTreeWalker(main, NodeFilter.SHOW_TEXT);
  const range = document.createRange();
  while (texts.nextNode()) {
    const { data, parentElement } = texts.currentNode;
    const isUnseen = parentElement.closest("mjx-container, .visually-hidden, .sr-only");
    if (!data.trim() || isUnseen || !parentElement.checkVisibility({ visibilityProperty: true })) continue;
    // A space at the end of a line may hang beyond it.
    range.setStart(texts.currentNode, data.length - data.trimStart().length);
    range.setEnd(texts.currentNode, data.trimEnd().length);
    check(range.getClientRects(), parentElement);
  }
  return [...found];
}

// Typesets the maths, sizes each equation and table to its slide, and then starts reveal.js.
const LARGEST_TEXT = 50;
const SMALLEST_TEXT = 22;
const KEY_N = 78;
const KEYS_OF_A_SLIDER = /^(Arrow.+|Home|End|Tab|Shift)$/;

function fitText(exhibit) {
  const overflows = (box) =>
    box.scrollWidth > box.clientWidth || box.scrollHeight > box.clientHeight;
  for (let size = LARGEST_TEXT; size >= SMALLEST_TEXT; size -= 2) {
    exhibit.style.fontSize = `${size}px`;
    if (!overflows(exhibit) && !overflows(exhibit.parentElement)) break;
  }
}

async function start() {
  await MathJax.startup.defaultPageReady();
  // The speaker's window lacks the style that hides this second copy of each formula.
  document.querySelectorAll(".notes mjx-assistive-mml").forEach((copy) => copy.remove());
  document.querySelectorAll(".exhibit.text").forEach(fitText);
  document.body.classList.add("fitted");
  await Reveal.initialize({
    width: 1280,
    height: 720,
    margin: 0.02,
    maxScale: 4,
    center: false,
    hash: true,
    slideNumber: "c/t",
    controlsTutorial: false,
    transition: "none",
    scrollActivationWidth: null,
    keyboard: { [KEY_N]: () => Reveal.getPlugin("notes").open() },
    plugins: [RevealNotes],
  });
}

window.MathJax = { startup: { pageReady: start }, options: { enableMenu: false } };

// reveal.js ignores every key while a slider has the focus. So an explorer gives the focus up as
// soon as the pointer has done with it. A menu must keep it for as long as it is open.
const focusedControl = () => document.querySelector(".instar-explorer :focus");
for (const type of ["pointerup", "click"]) {
  addEventListener(type, () => focusedControl()?.matches("select") || focusedControl()?.blur());
}
addEventListener("change", ({ target }) => target.matches("select") && target.blur());

// A slider that was reached with Tab keeps the keys that move it, and passes on all the others.
addEventListener(
  "keydown",
  (event) => {
    const control = focusedControl();
    const pressesIt = control?.matches("button, select") && [" ", "Enter"].includes(event.key);
    if (control && !pressesIt && !KEYS_OF_A_SLIDER.test(event.key)) {
      // These would otherwise move the slider as well as turn the slide.
      if (event.key.startsWith("Page")) event.preventDefault();
      control.blur();
    }
  },
  { capture: true },
);

// A form's notebook runs as soon as it opens. forms.css hides all of Jupyter but the form.
{
  const STARTING =
    "Starting. The first visit downloads Python, about 60 MB, which takes up to a minute on a " +
    "fast connection. Your file and your numbers stay on this device.";
  const FAILED = "The form could not start. Check your connection, and reload this page.";
  const FROM_A_DISK =
    "This page was opened from a disk, and a browser runs Python only in a page from a server. " +
    "Run “instar serve” where you built the book, and open the address that it prints.";

  const notice = document.createElement("p");
  notice.className = "instar-starting";
  notice.role = "status";
  notice.textContent = location.protocol === "file:" ? FROM_A_DISK : STARTING;
  addEventListener("DOMContentLoaded", () => document.body.append(notice));

  // On a small screen the answer to a button would appear out of sight.
  const shown = new WeakSet();
  function showNews() {
    const download = document.querySelector(".instar-download");
    const news = download ?? document.querySelector(".instar-message > :last-child");
    if (!news || shown.has(news)) return;
    shown.add(news);
    setTimeout(() => news.scrollIntoView({ block: download ? "start" : "nearest" }), 200);
  }

  addEventListener("instar-app", async ({ detail: app }) => {
    await app.restored;
    while (!app.shell.currentWidget?.sessionContext) await new Promise((go) => setTimeout(go, 100));
    const panel = app.shell.currentWidget;
    // A saved form would keep the places of its widgets, but not the widgets.
    panel.context.save = async () => {};
    panel.model.stateChanged.connect(() => (panel.model.dirty = false));
    await panel.context.ready;
    await panel.sessionContext.ready;
    for (const cell of panel.content.widgets.filter(({ model }) => model.type === "code")) {
      const reply = await cell.constructor.execute(cell, panel.sessionContext).catch(() => null);
      if (reply?.content.status !== "ok") return (notice.textContent = FAILED);
    }
    notice.remove();
    new MutationObserver(showNews).observe(panel.node, { childList: true, subtree: true });
  });

  // The notebook would take a key, or a click, that was meant for the form.
  addEventListener("keydown", ({ target }) => (target.dataset.lmSuppressShortcuts = "true"), true);
  for (const kind of ["dblclick", "contextmenu"]) {
    addEventListener(kind, (event) => event.stopPropagation(), true);
  }
}

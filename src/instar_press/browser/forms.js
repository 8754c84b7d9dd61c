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
  });

  // The notebook's shortcuts would take a key, or a double click, that was meant for the form.
  for (const kind of ["keydown", "dblclick", "contextmenu"]) {
    addEventListener(kind, (event) => kind === "keydown"
      ? (event.target.dataset.lmSuppressShortcuts = "true")
      : event.stopPropagation(), true);
  }
}

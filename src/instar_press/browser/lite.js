// What JupyterLab needs to behave as a page of the book.
{
  const lab = new URL("index.html?path=", location.href).href;

  // Another chapter opens beside this one, and not in a second JupyterLite.
  const openHere = (click) => {
    const link = click.target.closest?.("a[href]")?.href;
    if (!link?.startsWith(lab)) return;
    click.preventDefault();
    const path = new URL(link).searchParams.get("path");
    window.jupyterapp.commands.execute("docmanager:open", { path });
  };
  document.addEventListener("click", openHere, true);

  // JupyterLite drops the path from the address, so a reload would close the notebook.
  const wasOpen = sessionStorage.getItem(lab);
  if (wasOpen && !location.search) {
    history.replaceState(null, "", lab + encodeURIComponent(wasOpen));
  }
  addEventListener("pagehide", () => {
    sessionStorage.setItem(lab, window.jupyterapp?.shell.currentWidget?.context?.path ?? "");
  });

  // JupyterLab would take a slider's arrow keys, to fold and unfold headings.
  document.addEventListener("focusin", ({ target }) => {
    if (target.matches(".noUi-handle")) target.dataset.lmSuppressShortcuts = "true";
  });
}

// On a phone the list of files would leave the notebook no room. JupyterLite opens it some time
// after the notebook, so it is kept shut until the reader uses the side bar or a menu.
addEventListener("instar-app", ({ detail: app }) => {
  function makeRoom() {
    const { shell } = app;
    const isNarrow = matchMedia("(max-width: 760px)").matches;
    if (isNarrow && shell.currentWidget?.context && !shell.leftCollapsed) shell.collapseLeft();
  }
  app.shell.layoutModified.connect(makeRoom);
  app.shell.currentChanged.connect(makeRoom);
  const leaveToTheReader = ({ target }) =>
    target.closest(".jp-SideBar, .lm-Menu") && app.shell.layoutModified.disconnect(makeRoom);
  addEventListener("pointerdown", leaveToTheReader, true);
});

// Before each save, JupyterLab compares the file's time with that of the last save to have ended.
// On a busy computer two overlap, and the first looks like someone else's edit. So they take turns.
addEventListener("instar-app", ({ detail: app }) => {
  const queued = new WeakSet();
  app.shell.currentChanged.connect((_, { newValue: panel }) => {
    const context = panel?.context;
    if (!context || queued.has(context)) return;
    queued.add(context);
    const plainSave = context.save.bind(context);
    let last = Promise.resolve();
    context.save = () => (last = last.then(plainSave, plainSave));
  });
});

// For the other scripts: call `watch` once with each notebook's panel, when its cells are there.
function watchEachNotebook(app, watch) {
  const watched = new WeakSet();
  app.shell.currentChanged.connect(async (_, { newValue: panel }) => {
    if (!panel?.hasClass("jp-NotebookPanel") || watched.has(panel)) return;
    watched.add(panel);
    await panel.context.ready;
    await panel.revealed;
    watch(panel);
  });
}

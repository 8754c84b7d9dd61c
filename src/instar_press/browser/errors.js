// An error stops a run, but Run All has by then scrolled to the end of the notebook.
// This brings the reader to the error, and marks the outputs that an earlier run left: those
// below it, and those below parameters that have been changed since.
// It reads the cells' models, because JupyterLab draws only the cells that are in view.
addEventListener("instar-app", ({ detail: app }) => {
  const STALE = "instar_stale"; // In a cell's metadata, so that the mark outlasts a reload.

  const outputsOf = ({ model: { outputs } }) =>
    Array.from({ length: outputs?.length ?? 0 }, (_, index) => outputs.get(index));
  const errorOf = (cell) => outputsOf(cell).find((output) => output.type === "error");
  const nextFrame = () => new Promise(requestAnimationFrame);

  async function showError(notebook, cell) {
    const index = notebook.widgets.indexOf(cell);
    if (index < 0) return;
    notebook.deselectAll();
    notebook.activeCellIndex = index;
    notebook.activeCellChanged.emit(cell); // Unfolds its section, even if it was already active.
    cell.inputHidden = cell.outputHidden = false;
    await nextFrame();
    // This is rejected if the reader asks for another place meanwhile.
    await notebook.scrollToItem(index, "end").catch(() => {});
    // A cell's height is a guess until it is drawn, and a traceback ends with its message.
    await nextFrame();
    cell.node.scrollIntoView({ block: "end" });
  }

  function watch(panel) {
    const notebook = panel.content;
    const knownErrors = new WeakSet(notebook.widgets.map(errorOf).filter(Boolean));
    let unseen = null;

    const button = document.createElement("button");
    button.className = "instar-error-button";
    button.textContent = "✗ Go to the error";
    button.onclick = () => showError(notebook, notebook.widgets.find(errorOf));
    panel.node.append(button);

    function showUnseen() {
      if (!unseen || !panel.isVisible) return;
      // Moving the cursor of someone who is typing would send their keys to the wrong cell.
      const isTyping = notebook.mode === "edit" && notebook.activeCell.model.sharedModel.source;
      if (!isTyping || notebook.activeCell === unseen) showError(notebook, unseen);
      unseen = null;
    }

    function update() {
      let isBelowNewError = false;
      let isBelowNewValues = false;
      for (const cell of notebook.widgets) {
        const { model } = cell;
        const hasOldOutputs = outputsOf(cell).length > 0 && model.executionState !== "running";
        const isStale = hasOldOutputs && (isBelowNewError || isBelowNewValues || STALE in model.metadata);
        if (isStale !== STALE in model.metadata) model.setMetadata(STALE, isStale || undefined);
        cell.toggleClass("instar-stale", isStale);
        isBelowNewValues ||= cell.hasClass("instar-parameters") && model.isDirty;
        const error = errorOf(cell);
        if (error && !knownErrors.has(error)) {
          knownErrors.add(error);
          if (!isBelowNewError) unseen = cell;
          isBelowNewError = true;
          panel.addClass("instar-has-failed");
        }
      }
      button.hidden = !notebook.widgets.some(errorOf);
      showUnseen();
    }

    // JupyterLab reports a change while it is still making it.
    panel.model.contentChanged.connect(() => queueMicrotask(() => panel.isDisposed || update()));
    app.shell.currentChanged.connect(() => requestAnimationFrame(showUnseen), panel);
    update();
  }

  watchEachNotebook(app, watch);
});

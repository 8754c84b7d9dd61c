// A cell's result is right only if the cells above it have run, with the values that are there now.
// So in a chapter, running one cell first runs those above it, if any is out of date: after a
// reload, a restart, an error or a change of the parameters. The exercises are left to the reader.
addEventListener("instar-app", ({ detail: app }) => {
  const RUNS_ONE_CELL = /^notebook:run-cell(-and-select-next|-and-insert-below)?$/;
  const hasTag = (model, tag) => model.getMetadata("tags")?.includes(tag);
  const hasFailed = (model) => model.outputs.toJSON().some((o) => o.output_type === "error");
  // For each notebook, the cells that this kernel has run since it last ran the parameters.
  const current = new WeakMap();

  function lessonAbove({ content: notebook }) {
    const above = notebook.widgets.slice(0, notebook.activeCellIndex);
    const end = above.findIndex(({ model }) => hasTag(model, "exercise"));
    const lesson = end < 0 ? above : above.slice(0, end);
    return lesson.filter(({ model }) => model.type === "code" && model.sharedModel.source.trim());
  }

  function watch(panel) {
    const done = new Set();
    const cells = () => panel.content.widgets;
    const parameters = cells().find(({ model }) => hasTag(model, "parameters"));
    if (!parameters) return;
    current.set(panel, done);

    for (const cell of cells().filter(({ model }) => model.type === "code")) {
      cell.model.sharedModel.changed.connect((_, { executionCountChange, sourceChange }) => {
        if (cell === parameters && sourceChange) {
          cells().slice(cells().indexOf(cell)).forEach((later) => done.delete(later));
          hideTheExample();
        }
        if (executionCountChange?.newValue) done.add(cell);
      });
    }
    panel.sessionContext.kernelChanged.connect(() => done.clear());
    panel.sessionContext.statusChanged.connect((_, status) => /restarting/.test(status) && done.clear());

    // Some of the text describes the book's own values.
    function hideTheExample() {
      const { model } = parameters;
      const hasOtherValues = model.sharedModel.source !== model.getMetadata("instar_original");
      for (const cell of cells()) {
        cell.toggleClass("instar-not-yours", Boolean(hasOtherValues && hasTag(cell.model, "example")));
      }
    }
    parameters.addClass("instar-parameters");
    hideTheExample();
  }

  const plainExecute = app.commands.execute.bind(app.commands);
  app.commands.execute = async (id, options) => {
    const panel = app.shell.currentWidget;
    const done = current.get(panel);
    if (done && RUNS_ONE_CELL.test(id) && panel.content.activeCell?.model.type === "code") {
      const isDue = (cell) =>
        cell.model.executionState !== "running" && (!done.has(cell) || hasFailed(cell.model));
      const lesson = lessonAbove(panel);
      const first = lesson.findIndex(isDue);
      if (first >= 0) {
        const cell = panel.content.activeCell;
        for (const earlier of lesson.slice(first)) {
          await earlier.constructor.execute(earlier, panel.sessionContext);
          if (hasFailed(earlier.model)) return;
        }
        if (panel !== app.shell.currentWidget) return;
        panel.content.activeCellIndex = panel.content.widgets.indexOf(cell);
      }
    }
    return plainExecute(id, options);
  };

  watchEachNotebook(app, watch);
});

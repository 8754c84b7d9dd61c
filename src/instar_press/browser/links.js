// A build cannot know the site's address, so the notebooks' links get it as they are loaded.
// They then also work in a notebook that the reader downloads.
{
  const site = new URL("../../", location.href).href;
  const plainFetch = window.fetch;

  window.fetch = async (...request) => {
    const response = await plainFetch(...request);
    const path = response.url.split("?")[0];
    if (!response.ok || !path.startsWith(`${site}lite/files/`) || !path.endsWith(".ipynb")) {
      return response;
    }
    return new Response((await response.text()).replaceAll("instar-site:/", site), response);
  };
}

// JupyterLite publishes its application just before it starts it. The other scripts wait for that.
Object.defineProperty(window, "jupyterapp", {
  configurable: true,
  set(app) {
    Object.defineProperty(window, "jupyterapp", { value: app, writable: true });
    dispatchEvent(new CustomEvent("instar-app", { detail: app }));
  },
});

// This is added to JupyterLite's service worker, through which kernels read and write files.
// It matches an answer to its request only by the tab. So two kernels that ask at once both get
// the first answer, and Python crashes. Here each tab's requests for files take turns.
{
  const plainBroadcast = broadcastOne;
  const lastOfTab = new Map();

  broadcastOne = async (request, url) => {
    // A request for the reader's input may wait for ever.
    if (!url.pathname.includes("/api/drive")) return plainBroadcast(request, url);
    const { browsingContextId: tab } = await request.clone().json();
    const send = () => plainBroadcast(request, url);
    const answer = (lastOfTab.get(tab) ?? Promise.resolve()).then(send, send);
    lastOfTab.set(tab, answer);
    return answer;
  };
}

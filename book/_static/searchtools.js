// Takes the place of Sphinx's search. instar_press/pages/search.py writes the index.
const Search = {
  setIndex(entries) {
    addEventListener("DOMContentLoaded", () => {
      const query = new URLSearchParams(location.search).get("q") ?? "";
      document.querySelectorAll('input[name="q"]').forEach((box) => (box.value = query));
      if (query.trim()) Search.show(Search.find(entries, query));
    });
  },

  plain: (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase(),

  // A word matches from its stem on, with any accents. The number 2.1 matches neither 2.19 nor 2.
  patterns(query) {
    const words = Search.plain(query).match(/\d+\.\d+|[\p{L}\d_]+/gu) ?? [];
    const telling = words.filter((word) => !stopwords.includes(word));
    return (telling.length ? telling : words).map((word) => {
      const stem = new Stemmer().stemWord(word);
      const start = (word.startsWith(stem) ? stem : stem.slice(0, -1))
        .replace(/\p{L}/gu, "$&\\p{M}*")
        .replace(".", "\\.");
      const end = /\d$/.test(word) ? "(?!\\.?\\d)" : "[\\p{L}\\p{M}_]*";
      return new RegExp(`(?<![\\p{L}\\p{M}\\d]|\\d\\.(?=\\d))${start}${end}`, "giu");
    });
  },

  // What the query names comes first, and then what merely has its words.
  find(entries, query) {
    const patterns = Search.patterns(query);
    if (!patterns.length) return [];
    // Each accent becomes a character of its own, which a pattern can pass over.
    const apart = (text) => text.normalize("NFD");
    entries = entries.map((e) => ({ ...e, heading: apart(e.heading), text: apart(e.text), patterns }));
    const named = [...Search.landmarks(entries, query), ...Search.names(entries, query)];
    const others = entries.filter((entry) => entry.kind !== "landmark" && !named.includes(entry));
    return [...named, ...Search.mentions(others, patterns)];
  },

  // For "Figure 2", "fig. 5a", "(3.28)" or "Cushing's theorem 2".
  landmarks(entries, query) {
    const kinds = "fig|eq|theorem|thm|lem|prop|cor";
    const reference = new RegExp(`(?:\\b(${kinds})[a-z]*\\W*)?\\b(\\d{1,2}(?:\\.\\d+)?)([a-c]?)\\b`);
    const [, kind, number, letter] = Search.plain(query).match(reference) ?? [];
    if (!number || !(kind || number.includes("."))) return [];
    const start = kind === "thm" ? "theorem" : (kind ?? "eq");
    const withNumber = (wanted) =>
      entries.filter(({ name }) => name?.toLowerCase().startsWith(start) && name.split(/[ ()]+/)[1] === wanted);
    const found = withNumber(number + letter).length ? withNumber(number + letter) : withNumber(number);
    // Papers share numbers and authors, so the one that is first to cite a word of the query leads.
    const words = Search.plain(query).match(/\p{L}{3,}|\d{4}/gu) ?? [];
    const cited = ({ paper }) =>
      Math.min(paper.length ? 1000 : 2000, ...words.map((word) => Search.plain(paper).indexOf(word)).filter((at) => at >= 0));
    return found.sort((one, other) => cited(one) - cited(other));
  },

  // For "fit", "fit()", "instar.fit" or "Solution.adults". Capitals tell fit from Fit.
  names(entries, query) {
    const MOST = 3; // Many classes have a member called adults, and the chapters should stay in view.
    const name = `.${query.trim().replace(/\(.*\)$/, "")}`;
    const distance = ({ anchor }) => 10 * !`.${anchor}`.endsWith(name) + anchor.split(".").length;
    return entries
      .filter(({ kind, anchor }) => kind === "name" && `.${anchor}`.toLowerCase().endsWith(name.toLowerCase()))
      .sort((one, other) => distance(one) - distance(other))
      .slice(0, MOST);
  },

  // The best section of each page, and then the package's names.
  mentions(entries, patterns) {
    const best = new Map();
    for (const entry of entries) {
      const counts = (text) => patterns.map((pattern) => text.match(pattern)?.length ?? 0);
      if (counts(`${entry.heading} ${entry.text}`).includes(0)) continue;
      const headed = counts(entry.heading).filter(Boolean).length;
      const score = 6 * headed + Math.min(...counts(entry.text), 8);
      const rank = entry.page === "book/api" ? 2 : Number(!entry.page.startsWith("notebooks/"));
      const key = entry.kind === "name" ? entry.anchor : entry.page;
      if (!(best.get(key)?.score >= score)) best.set(key, { ...entry, score, rank });
    }
    return [...best.values()].sort((one, other) => one.rank - other.rank || other.score - one.score);
  },

  show(results) {
    const add = (parent, name, properties) =>
      parent.appendChild(Object.assign(document.createElement(name), properties));
    const place = document.getElementById("search-results");
    const count = `${results.length || "No"} result${results.length === 1 ? "" : "s"}`;
    add(place, "p", { className: "search-summary", textContent: count });
    const list = add(place, "ul", { className: "search" });
    for (const { page, anchor, title, heading, text, patterns } of results) {
      const item = add(list, "li");
      const textContent = title === heading.normalize() ? title : `${title} › ${heading}`;
      add(item, "a", { href: `${page}.html#${anchor}`, textContent });
      const from = text.lastIndexOf(" ", Math.max(text.search(patterns[0]) - 90, 0)) + 1;
      const to = (text + " ").indexOf(" ", Math.min(from + 220, text.length));
      const excerpt = (from ? "… " : "") + text.slice(from, to) + (to < text.length ? " …" : "");
      const context = add(item, "p", { className: "context" });
      const any = new RegExp(`(${patterns.map((pattern) => pattern.source).join("|")})`, "iu");
      excerpt.split(any).forEach((textContent, i) => add(context, i % 2 ? "b" : "span", { textContent }));
    }
  },
};

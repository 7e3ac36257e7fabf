// Turns the query form into YASGUI, or into a plain editor where the package was built without it.
const editor = document.getElementById("editor");
const form = editor.querySelector("form");
const endpoint = form.action;
const entityPage = (iri) => `${editor.dataset.entity}?iri=${encodeURIComponent(iri)}`;

function withYasgui() {
  const { Yasqe, Yasr } = Yasgui;
  // The other completers ask services on the web.
  Yasqe.defaults.autocompleters = ["variables"];
  Yasqe.defaults.value = form.elements.query.value;
  Yasqe.defaults.editorHeight = "240px";
  Yasqe.defaults.extraKeys.Tab = Yasqe.defaults.extraKeys["Shift-Tab"] = false;
  // An IRI opens its entity page, and is never followed itself.
  Yasr.plugins.table.prototype.getUriLinkFromBinding = (binding, prefixes) => {
    const [prefix, namespace] = Object.entries(prefixes ?? {}).find(([, iri]) => binding.value.startsWith(iri)) ?? [];
    const link = element("a", namespace ? `${prefix}:${binding.value.slice(namespace.length)}` : binding.value);
    link.className = "iri";
    link.href = entityPage(binding.value);
    return link.outerHTML;
  };
  editor.replaceChildren();
  const yasgui = new Yasgui(editor, {
    requestConfig: { endpoint },
    endpointCatalogueOptions: { getData: () => [{ endpoint }] },
    persistenceId: `nellie ${endpoint}`,
    autofocus: false,
    // A shared link may name another endpoint.
    populateFromUrl: (tab) => ({ ...tab, requestConfig: { ...tab.requestConfig, endpoint, headers: {} } }),
  });
  return (name, query) => {
    const tab = yasgui.addTab(true, { ...Yasgui.Tab.getDefaults(yasgui), name }, { avoidDuplicateTabs: true });
    tab.setQuery(query);
    tab.query().catch(() => {}); // YASGUI shows the error itself.
  };
}

function withPlainEditor() {
  const answer = document.getElementById("answer");
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    try {
      const response = await fetch(endpoint, { method: "POST", body: new URLSearchParams(new FormData(form)) });
      const isTable = response.headers.get("Content-Type").includes("sparql-results+json");
      answer.replaceChildren(isTable ? resultTable(await response.json()) : element("pre", await response.text()));
    } catch (error) {
      answer.replaceChildren(element("pre", `The answer did not arrive whole: ${error.message}`));
    }
  });
  form.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) form.requestSubmit();
    if (event.key === "Escape") event.target.blur();
  });
  return (_, query) => {
    form.elements.query.value = query;
    form.requestSubmit();
  };
}

function resultTable({ head, results, boolean }) {
  if (!results) return element("pre", String(boolean));
  const cell = (term) => {
    if (term?.type !== "uri") return element("td", term?.type === "triple" ? JSON.stringify(term.value) : (term?.value ?? ""));
    return element("td", Object.assign(element("a", term.value), { href: entityPage(term.value) }));
  };
  const table = element("table", element("tr", ...head.vars.map((name) => element("th", name))));
  for (const row of results.bindings) table.append(element("tr", ...head.vars.map((name) => cell(row[name]))));
  return table;
}

function element(tag, ...content) {
  const made = document.createElement(tag);
  made.append(...content);
  return made;
}

const run = window.Yasgui ? withYasgui() : withPlainEditor();
for (const example of document.querySelectorAll("[data-query]")) {
  example.addEventListener("click", () => run(example.textContent, example.dataset.query));
}

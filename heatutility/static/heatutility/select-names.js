// select2 hides the labelled <select> behind boxes of its own, which screen readers find nameless.
function nameSelects() {
  for (const select of document.querySelectorAll("select.select2-hidden-accessible")) {
    const name = select.labels[0]?.textContent.trim() || "Auswahl";
    const boxes = select.nextElementSibling?.querySelectorAll("[role=combobox], [role=textbox]");
    for (const box of boxes ?? []) {
      box.removeAttribute("aria-labelledby");
      box.setAttribute("aria-label", name);
    }
  }
}

nameSelects();
new MutationObserver(nameSelects).observe(document.documentElement, { childList: true, subtree: true });

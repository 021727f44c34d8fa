// Settles the waiting bank entries by keyboard. Each key belongs to the entry that has the focus.
const cases = [...document.querySelectorAll(".hu-case")];

function keyPressed(event, place) {
  const current = cases[place];
  if (event.target.matches("input")) return event.key === "Escape" && current.focus();
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  const control =
    event.key === "Enter" && event.target === current
      ? current.querySelector(".primary")
      : [...current.querySelectorAll("[data-key]")].find((each) => each.dataset.key === event.key.toLowerCase());
  if (!step && !control) return;
  event.preventDefault();
  event.stopPropagation();
  if (step) cases[place + step]?.focus();
  else if (control.matches("input")) control.focus();
  // A key that is held down must not book one entry after another.
  else if (!event.repeat) control.click();
}

cases.forEach((each, place) => each.addEventListener("keydown", (event) => keyPressed(event, place)));
// The admin shows the page's content only once its own scripts have run.
window.addEventListener("load", () => cases[0]?.focus({ preventScroll: true }));

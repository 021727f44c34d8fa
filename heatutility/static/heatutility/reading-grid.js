// Moves through the grid by keyboard and says at once whether a reading is plausible.
const grid = document.querySelector(".hu-grid");
const inputs = [...grid.querySelectorAll(".hu-input")];
const german = new Intl.NumberFormat("de-DE", { maximumFractionDigits: 3 });
let unsaved = false;

function verdict({ value, dataset }) {
  const text = value.trim();
  if (!text) return ["", false];
  if (!/^(\d+|\d{1,3}(\.\d{3})+)(,\d+)?$/.test(text)) return ["Bitte als Zahl wie 1234,5.", true];
  if (!dataset.last) return ["", false];
  const used = Number(text.replaceAll(".", "").replace(",", ".")) - Number(dataset.last);
  if (used < 0) return ["Niedriger als der letzte Stand.", true];
  const use = `Verbrauch ${german.format(used)} ${dataset.unit}`;
  if (used > Number(dataset.most)) return [`${use}: ungewöhnlich viel.`, true];
  if (used < Number(dataset.least)) return [`${use}: ungewöhnlich wenig.`, true];
  return [use, false];
}

inputs.forEach((input, place) => {
  input.addEventListener("input", () => {
    const output = document.getElementById(input.getAttribute("aria-describedby"));
    const [text, doubtful] = verdict(input);
    output.textContent = text;
    output.classList.toggle("doubt", doubtful);
    unsaved = true;
  });
  input.addEventListener("keydown", (event) => {
    const step = { Enter: 1, ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!step) return;
    event.preventDefault();
    (inputs[Math.max(place + step, 0)] ?? grid.querySelector("button")).focus();
  });
});
grid.addEventListener("submit", () => (unsaved = false));
window.addEventListener("beforeunload", (event) => unsaved && event.preventDefault());

// The grid saves for the day it was loaded with, so it must not stay under another day's heading.
const round = document.querySelector(".hu-round");
const chosen = () => new URLSearchParams(new FormData(round)).toString();
const loaded = chosen();
round.addEventListener("input", () => (grid.hidden = chosen() !== loaded));

// AG Grid walks Tab through every cell. Here the arrows do that, and Tab leaves the table.

const FOCUSABLE = "button, summary, input, [tabindex]";

/** @param {KeyboardEvent} event */
function leaveTable(event) {
  const table = event.key === "Tab" && event.target instanceof Element && event.target.closest(".table");
  if (!table) return;
  const side = event.shiftKey ? Node.DOCUMENT_POSITION_PRECEDING : Node.DOCUMENT_POSITION_FOLLOWING;
  const stops = [...document.querySelectorAll(FOCUSABLE)].filter(
    (other) =>
      other instanceof HTMLElement &&
      other.tabIndex >= 0 &&
      !table.contains(other) &&
      table.compareDocumentPosition(other) & side &&
      !other.matches(":disabled, [type=radio]:not(:checked)") &&
      other.checkVisibility(),
  );
  const next = stops.at(event.shiftKey ? -1 : 0) ?? document.querySelector("#sections button");
  event.stopPropagation();
  event.preventDefault();
  if (next instanceof HTMLElement) next.focus();
}

export function startGridKeys() {
  addEventListener("keydown", leaveTable, true);
}

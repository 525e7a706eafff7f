// Dash marks its radio buttons as options of a list, and hides the focused part of a dropdown from screen readers.
// This gives both the roles that they really have.

/** @param {Element} label */
function plainLabel(label) {
  label.removeAttribute("role");
  label.removeAttribute("aria-selected");
}

export function startRoles() {
  const observer = new MutationObserver((records) => records.forEach(({ target }) => target instanceof Element && plainLabel(target)));
  for (const group of document.querySelectorAll(".dash-radioitems, .dash-checklist")) {
    group.setAttribute("role", group.matches(".dash-checklist") ? "group" : "radiogroup");
    if (document.getElementById(`${group.id}-label`)) group.setAttribute("aria-labelledby", `${group.id}-label`);
    group.querySelectorAll("label").forEach(plainLabel);
    observer.observe(group, { subtree: true, attributeFilter: ["aria-selected"] });
  }
  for (const input of document.querySelectorAll(".dash-dropdown-focus-target")) {
    const id = input.nextElementSibling?.id;
    input.removeAttribute("aria-hidden");
    input.setAttribute("aria-haspopup", "listbox");
    input.setAttribute("aria-labelledby", `${id}-label ${id}-value`);
  }
}

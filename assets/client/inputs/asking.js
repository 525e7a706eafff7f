// Dialogs: a question with a button for each answer, where a guess could do harm.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {object} properties
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function make(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/**
 * @param {HTMLDialogElement} dialog
 * @returns {Promise<string>} the value that it was closed with, or "" after Escape
 */
export function showDialog(dialog) {
  document.body.appendChild(dialog).showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue);
    };
  });
}

/**
 * @param {string} question
 * @param {string[][]} answers each one's value and label
 * @returns {Promise<string>} the value that was chosen, or "" after Cancel or Escape
 */
export function askWhich(question, answers, { detail = "", cancel = "Cancel" } = {}) {
  const texts = [question, detail].filter(Boolean).map((text) => make("p", {}, text));
  const buttons = [...answers, ["", cancel]].map(([value, label]) => make("button", { value, className: value ? "" : "link" }, label));
  return showDialog(make("dialog", { className: "question", ariaLabel: question }, make("form", { method: "dialog" }, ...texts, ...buttons)));
}

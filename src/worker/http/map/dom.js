// Makes and finds elements. Names and ids come from outside, so they are only ever added as text.

/** @param {string} id */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no #${id}`);
  return element;
}

/** @param {string} id */
export const field = (id) => /** @type {HTMLInputElement} */ (byId(id));

/**
 * @param {string} tag With classes after dots, as in `small.late`.
 * @param {(Node | string)[]} children
 */
export function make(tag, ...children) {
  const [name, ...classes] = tag.split(".");
  const element = document.createElement(name);
  if (classes.length) element.classList.add(...classes);
  element.append(...children);
  return element;
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {(Node | string)[]} children
 */
export function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/** @param {number[][]} points */
export const pathThrough = (points) => (points.length ? `M${points.map(([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`).join(" ")}` : "");

/**
 * Hides the element if there is no text. Text that is the same is left alone, or a screen reader would say it again.
 * @param {string} id
 * @param {string | false | undefined} text
 */
export function show(id, text) {
  const element = byId(id);
  element.hidden = !text;
  if (element.textContent !== (text || "")) element.textContent = text || "";
}

/**
 * Changes only what differs, so that a button stays under the pointer and keeps the focus.
 * @param {Element} parent
 * @param {Element[]} children
 */
export function fill(parent, children) {
  const old = [...parent.children];
  old.slice(children.length).forEach((child) => child.remove());
  children.forEach((child, at) => {
    if (!old[at]) return parent.append(child);
    if (child.isEqualNode(old[at])) return;
    const isAlike = child.cloneNode().isEqualNode(old[at].cloneNode());
    const holdsOnlyElements = [child, old[at]].every((both) => both.children.length === both.childNodes.length);
    if (isAlike && holdsOnlyElements) fill(old[at], [...child.children]);
    else old[at].replaceWith(child);
  });
}

/**
 * Does `change`, and gives the focus back to the same button of the same row if that has moved.
 * @param {() => void} change
 */
export function keepingFocus(change) {
  const focused = document.activeElement;
  const { action, subject } = focused instanceof HTMLElement ? focused.dataset : {};
  change();
  if (!action || document.activeElement === focused) return;
  const buttons = [...document.querySelectorAll("button")];
  buttons.find(({ dataset }) => dataset.action === action && dataset.subject === subject)?.focus({ preventScroll: true });
}

/**
 * The page listens for its click, and looks up what to do by the action.
 * @param {string} label
 * @param {string} action
 * @param {string} subject
 */
export function actionButton(label, action, subject) {
  const element = make("button", label);
  Object.assign(element.dataset, { action, subject });
  return element;
}

/** @param {(string | false | undefined)[]} details */
export const listed = (details) => details.filter(Boolean).join(" · ");

/** The first click of a double click may have moved another row's button under the pointer. @param {Event} event */
export const isSecondClick = (event) => event instanceof MouseEvent && event.detail > 1;

/**
 * @param {string} id A dialog's.
 * @returns {Promise<string>} The value of the button that closed it.
 */
export function ask(id) {
  const dialog = /** @type {HTMLDialogElement} */ (byId(id));
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue)));
}

/** So that nothing is left of the last time that a dialog was filled in. @param {string} id */
export const clean = (id) => byId(id).querySelector("form")?.reset();

/** @param {string} question */
export async function isSure(question) {
  byId("question").textContent = question;
  return (await ask("confirm")) === "yes";
}

/** @param {number} milliseconds */
export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

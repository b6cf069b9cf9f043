// Says for a few seconds what a press has done, with a button that takes it back.

import { byId, isSecondClick, show } from "./dom.js";

const SHOWN_MS = 6000;
let timer = 0;

/**
 * @param {string} text
 * @param {{isBad?: boolean, undo?: () => unknown, shownMs?: number}} [more]
 */
export function tell(text, { isBad = false, undo, shownMs = SHOWN_MS * (isBad || undo ? 2 : 1) } = {}) {
  byId("answer").classList.toggle("bad", isBad);
  show("answer", text);
  byId("undo").hidden = !undo;
  byId("undo").onclick = (event) => {
    if (isSecondClick(event)) return;
    tell("");
    undo?.();
  };
  clearTimeout(timer);
  if (text) timer = setTimeout(() => tell(""), shownMs);
}

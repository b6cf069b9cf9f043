// Asks a person for their token.

import { ask, clean, field, show } from "./dom.js";
import { say } from "./words.js";

/** A header can carry only Latin letters, so any other token would keep the page from asking at all. @param {string} token */
export const canBeSent = (token) => /^[ -~]*$/.test(token);

/** @param {boolean} wasRefused Whether a token has been tried. */
export async function askForToken(wasRefused) {
  show("token-trouble", wasRefused && say("desk.bad_token"));
  for (;;) {
    clean("sign-in");
    await ask("sign-in");
    if (canBeSent(field("token").value)) return field("token").value;
    show("token-trouble", say("desk.odd_token"));
  }
}

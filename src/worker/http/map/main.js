// The dispatcher's map: keeps it live, and hands clicks to the actions.

import { actionsOn, tell } from "./actions.js";
import { Denied, call } from "./api.js";
import { Cards } from "./cards.js";
import { Chart } from "./chart.js";
import { ask, byId, field, show, sleep } from "./dom.js";
import { showPanel } from "./panel.js";
import { say, useZone } from "./words.js";

/** @import {Status, Streets} from "./api.js" */

const POLL_MS = 500;

const fleets = /** @type {HTMLSelectElement} */ (byId("fleet"));
/** @type {Cards | undefined} */
let cards;

/** @param {unknown} error */
const messageOf = (error) => (error instanceof Error ? error.message : String(error));

async function refresh() {
  if (!fleets.length) fleets.append(.../** @type {string[]} */ (await call("fleets")).map((id) => new Option(id)));
  const [id, fleet] = [fleets.value, `fleets/${fleets.value}`];
  /** @type {Status} */
  const status = await call(`${fleet}/status`);
  const isDrawn = cards && (!status.map_id || status.map_id === cards.chart.streets.map_id);
  /** @type {Streets | undefined} */
  const streets = isDrawn ? undefined : await call(`${fleet}/streets`);
  if (id !== fleets.value) return;
  // In a rolling restart, the worker that serves this page may not be the one that runs the fleet.
  if (streets && status.map_id && status.map_id !== streets.map_id) throw new Error(say("cause.map"));
  if (streets) {
    useZone(streets.time_zone);
    cards = new Cards(fleet, new Chart(streets, (link, place) => cards?.choose({ street: { link, place } })));
  }
  await cards?.show(status);
  cards?.chart.show(status);
  showPanel(status, cards?.chart.chosen?.id);
  await cards?.calendar.refresh();
}

/** @param {Event} event */
async function act(event) {
  const target = /** @type {HTMLElement} */ (event.target);
  const [{ action, subject = "" }, truck] = [target.dataset, target.closest("#trucks li")?.getAttribute("data-id")];
  try {
    if (cards && action) await actionsOn(cards)[action](subject);
    else if (truck) cards?.choose(cards.chart.chosen?.id === truck ? {} : { truck });
  } catch (error) {
    tell(say("refusal.other", messageOf(error)), true);
  }
}

fleets.onchange = () => (cards = undefined);
window.onresize = () => cards?.chart.view.settle();
document.addEventListener("click", act);
byId("trucks").onkeydown = (event) => void (event.key === "Enter" && event.target instanceof HTMLLIElement && act(event));

for (;;) {
  try {
    await refresh();
    show("trouble", "");
  } catch (error) {
    if (error instanceof Denied && error.status === 401) {
      await ask("sign-in");
      sessionStorage.setItem("token", field("token").value);
    } else {
      show("trouble", say("desk.not_live", messageOf(error)));
    }
  }
  await sleep(POLL_MS);
}

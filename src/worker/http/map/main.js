// Asks for the status twice a second, and sends what the dispatcher clicks.

import { NeedsToken, call } from "./api.js";
import { Chart } from "./chart.js";
import { byId, showPanel } from "./panel.js";

/** @import {Place} from "./api.js" */

const POLL_MS = 500;
const REFUSAL_SHOWN_MS = 6000;

const fleets = /** @type {HTMLSelectElement} */ (byId("fleet"));
/** @type {Chart | undefined} */
let chart;
let mapId = 0;
let refusedAt = -Infinity;

/** @param {string} id */
const valueOf = (id) => /** @type {HTMLInputElement} */ (byId(id)).value;

/**
 * @param {string} id
 * @returns {Promise<string>} The value of the button that closed it.
 */
function ask(id) {
  const dialog = /** @type {HTMLDialogElement} */ (byId(id));
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue)));
}

/** @param {string} text */
function showTrouble(text) {
  byId("trouble").textContent = text;
  byId("trouble").hidden = !text;
}

/**
 * @param {string} kind
 * @param {object} message
 */
async function send(kind, message) {
  try {
    await call(`fleets/${fleets.value}/${kind}`, message);
  } catch (error) {
    refusedAt = Date.now();
    showTrouble(String(error));
  }
}

/** @type {(place: Place, street: string) => Promise<void>} */
async function offerAlert([lon, lat], street) {
  byId("raise-near").textContent = `Near ${street}`;
  if ((await ask("raise")) !== "raise") return;
  await send("alert", { lon, lat, radius_m: Number(valueOf("radius")), severity: Number(valueOf("severity")) });
}

async function refresh() {
  if (!fleets.length) fleets.append(.../** @type {string[]} */ (await call("fleets")).map((id) => new Option(id)));
  const fleet = fleets.value;
  const svg = /** @type {SVGSVGElement} */ (document.querySelector("#chart"));
  const status = await call(`fleets/${fleet}/status`);
  const isDrawn = chart && (!status.map_id || status.map_id === mapId);
  const streets = isDrawn ? undefined : await call(`fleets/${fleet}/streets`);
  if (fleet !== fleets.value) return;
  // In a rolling restart, the worker that serves this page may not be the one that runs the fleet.
  if (streets && status.map_id && status.map_id !== streets.map_id) throw new Error("the map is being changed");
  if (streets) [chart, mapId] = [new Chart(svg, streets, offerAlert), streets.map_id];
  if (!chart) return;
  chart.show(status);
  showPanel(status, chart.chosen);
}

fleets.onchange = () => (chart = undefined);
window.onresize = () => chart?.draw();
document.addEventListener("click", (event) => {
  const target = /** @type {HTMLElement} */ (event.target);
  const truck = /** @type {HTMLElement | null} */ (target.closest("#trucks li"))?.dataset.id;
  if (target.dataset.command) {
    void send("command", JSON.parse(target.dataset.command));
  } else if (truck && chart) {
    chart.chosen = chart.chosen === truck ? undefined : truck;
  }
});

for (;;) {
  try {
    await refresh();
    if (Date.now() - refusedAt > REFUSAL_SHOWN_MS) showTrouble("");
  } catch (error) {
    if (error instanceof NeedsToken) {
      await ask("sign-in");
      sessionStorage.setItem("token", valueOf("token"));
    } else {
      showTrouble(`Not live: ${error instanceof Error ? error.message : error}`);
    }
  }
  await new Promise((resolve) => setTimeout(resolve, POLL_MS));
}

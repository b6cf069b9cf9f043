// The dispatcher's map: keeps it live, and hands clicks to the actions.

import { actionsOn, tellFailure } from "./actions.js";
import { fleetInAddress, goToFleet, noteView, restoreView } from "./address.js";
import { Alarm } from "./alarm.js";
import { Denied, call, givingUpAfter, messageOf } from "./api.js";
import { Cards } from "./cards.js";
import { Chart } from "./chart.js";
import { byId, isSecondClick, show, sleep } from "./dom.js";
import { showPanel } from "./panel.js";
import { askForToken } from "./sign-in.js";
import { say, useZone } from "./words.js";

/** @import {Status, Streets} from "./api.js" */

const POLL_MS = 500;
/** A picture that is older than the first says so, and a question with no answer after the second is asked again. */
const [OLD_MS, PATIENCE_MS] = [4000, 20_000];
/** A dispatcher who relies on the sound has to hear that none can come. */
const LOST_MS = 90_000;

const fleets = /** @type {HTMLSelectElement} */ (byId("fleet"));
/** @type {Cards | undefined} */
let cards;
/** When the picture was last brought up to date, and why it has not been since. @type {{time?: number, failure?: string, isTold?: boolean}} */
let freshness = {};

const alarm = new Alarm();

/** The worker decides what a role may do. The page only leaves out the buttons that would be refused. */
async function showUser() {
  /** @type {{name?: string, role: string}} */
  const { name, role } = await call("me");
  document.body.dataset.role = role;
  show("user", name && `${name} · ${say(`desk.${role}`)}`);
  byId("account").hidden = sessionStorage.getItem("token") === null;
}

async function listFleets() {
  await showUser();
  /** @type {string[]} */
  const ids = await call("fleets");
  fleets.append(...ids.map((id) => new Option(id, id, false, id === fleetInAddress())));
}

async function refresh() {
  if (!fleets.length) await listFleets();
  const [id, fleet] = [fleets.value, `fleets/${fleets.value}`];
  /** @type {Status} */
  const status = await call(`${fleet}/status`, undefined, { signal: givingUpAfter(PATIENCE_MS) });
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
  alarm.follow(status);
  await cards?.show(status);
  cards?.chart.show(status);
  if (cards) (streets ? restoreView : noteView)(cards.chart);
  showPanel(status, fleet, cards?.chart.chosen?.id);
  await cards?.calendar.refresh();
}

/** It runs on a timer of its own, because a worker that has frozen gives no answer at all. */
function showFreshness() {
  const age = Date.now() - (freshness.time ?? Date.now());
  const isOld = age > OLD_MS;
  const notices = [isOld && say("desk.old_picture", Math.round(age / 1000)), freshness.failure];
  show("trouble", isOld ? notices.filter(Boolean).join(" ") : freshness.failure && say("desk.not_live", freshness.failure));
  document.body.classList.toggle("old", isOld);
  if (age > LOST_MS && !freshness.isTold) {
    freshness.isTold = true;
    alarm.raise([say("desk.old_picture", Math.round(age / 1000))]);
  }
}

async function signIn() {
  sessionStorage.setItem("token", await askForToken(sessionStorage.getItem("token") !== null));
  // Another person may have other fleets and another role.
  if (cards) location.reload();
}

function signOut() {
  sessionStorage.removeItem("token");
  location.reload();
}

/** @param {Event} event */
async function act(event) {
  const target = /** @type {HTMLElement} */ (event.target);
  const { action, subject = "" } = target.dataset;
  const truck = target.closest("[data-truck]")?.getAttribute("data-truck");
  if (isSecondClick(event) && !action?.startsWith("zoom")) return;
  try {
    if (action === "notify") await alarm.toggle();
    else if (action === "sign_out") signOut();
    else if (cards && action) await actionsOn(cards)[action](subject);
    else if (truck) cards?.choose(cards.chart.chosen?.id === truck ? {} : { truck });
  } catch (error) {
    tellFailure(error);
  }
}

fleets.onchange = () => goToFleet(fleets.value);
window.onresize = () => cards?.chart.view.settle();
document.addEventListener("click", act);
document.addEventListener("keydown", (event) => void (event.key === "Enter" && event.target instanceof HTMLLIElement && act(event)));

setInterval(showFreshness, POLL_MS);

for (;;) {
  try {
    await refresh();
    freshness = { time: Date.now() };
  } catch (error) {
    if (error instanceof Denied && error.status === 401) await signIn();
    else freshness.failure = error instanceof DOMException && error.name === "AbortError" ? say("desk.no_answer") : messageOf(error);
  }
  showFreshness();
  await sleep(POLL_MS);
}

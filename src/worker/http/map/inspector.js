// The inspector's page: suspected alerts to check, a report from where the phone is, and what became of both.

import { Denied, call, codeOf, givingUpAfter, messageOf, newId } from "./api.js";
import { ask, byId, clean, field, fill, isSecondClick, isSure, keepingFocus, listed, show, sleep } from "./dom.js";
import { ownRow, suspectedRows, unsentRow } from "./inspector-lists.js";
import { tell } from "./notice.js";
import { keepOfflineCopy } from "./offline-copy.js";
import { MOST_WAITING, Outbox } from "./outbox.js";
import { showPhoto, shrink } from "./photo.js";
import { Position } from "./position.js";
import { askForToken, canBeSent } from "./sign-in.js";
import { alertTitle, clock, clockOrDay, say, useZone } from "./words.js";

/** @import {Alert, Place} from "./api.js" */
/** @import {Picture} from "./inspector-lists.js" */
/** @import {Entry} from "./outbox.js" */

const POLL_MS = 3000;
const PATIENCE_MS = 10_000;
const OWN_SHOWN = 20;
const KEY = "inspector";

/**
 * What the phone keeps, so that the page is of use with no connection. `taken` is when `picture` came, by its own clock.
 * @type {{token: string | null, user?: {name?: string, role: string}, fleets: string[], fleet?: string,
 *   picture?: Picture, taken: number, own: {fleet: string, id: string, alert?: Alert}[]}}
 */
const kept = { token: null, fleets: [], taken: 0, own: [], ...JSON.parse(localStorage.getItem(KEY) ?? "{}") };
const outbox = new Outbox();
/** @type {Place | undefined} */
let lastPlace;
const position = new Position((reading) => {
  lastPlace = reading ? [reading.lon, reading.lat] : lastPlace;
  draw();
});
const here = () => (position.trouble ? undefined : lastPlace);
/** Whether the lists may be out of date. Those that were kept are, until the first answer has come. */
let isOld = Boolean(kept.picture);
/** What the worker said when it refused the last exchange. */
let refusal = "";
let isSignedIn = false;
/** Ends the pause between two exchanges. */
let wake = () => {};

function save() {
  try {
    localStorage.setItem(KEY, JSON.stringify(kept));
  } catch {
    // With no room to store it, the page still has it for as long as it is open.
  }
}

/** The fleet's time, for the phone's own clock may be wrong. */
function now() {
  const { picture, taken } = kept;
  return new Date(picture ? Date.parse(picture.time) + (Date.now() - taken) * picture.clock_speed : Date.now()).toISOString();
}

/** @param {string} path */
const get = (path) => call(path, undefined, { token: kept.token, signal: givingUpAfter(PATIENCE_MS) });

/** @param {string} id */
const alertWith = (id) => kept.picture?.alerts.find((alert) => alert.id === id) ?? kept.own.find((own) => own.id === id)?.alert;

function draw() {
  const { picture, user, fleet } = kept;
  const offline = isOld && (picture ? say("inspector.offline", clockOrDay(picture.time, now())) : say("inspector.never_online"));
  const isViewer = user?.role === "viewer";
  const noPlace = !here() && `${say("inspector.no_place")} ${say(`driver.${position.trouble}`)}`;
  const leftOut = picture?.alerts_left_out ? say("desk.alerts_left_out", picture.alerts_left_out) : "";
  show("trouble", [offline, refusal, isViewer ? say("inspector.reads_only") : noPlace, leftOut].filter(Boolean).join(" "));
  document.body.classList.toggle("old", isOld);
  document.body.classList.toggle("viewer", isViewer);
  field("report").disabled = !here() || !fleet;
  show("user", listed([user?.name, user && say(`desk.${user.role}`)]));
  byId("sign-out").hidden = !kept.token;

  const waiting = outbox.of(user?.name);
  const decided = waiting.flatMap((entry) => (entry.refusal ? [] : Object.values(entry.command ?? {})));
  const suspected = (picture?.alerts ?? []).filter(({ id, status }) => codeOf(status) === "suspected" && !decided.includes(id));
  const own = kept.own.flatMap((entry) => (entry.fleet === fleet && entry.alert && codeOf(entry.alert.status) !== "suspected" ? [entry.alert] : []));
  const unsent = waiting.filter((entry) => isOld || entry.refusal || entry.alert);
  byId("nothing").hidden = !picture || suspected.length > 0;
  byId("own").hidden = !own.length;
  byId("unsent").hidden = !unsent.length;
  keepingFocus(() => {
    fill(byId("outbox"), unsent.map(unsentRow));
    fill(byId("suspected"), picture ? suspectedRows(suspected, picture, here()) : []);
    fill(byId("mine"), picture ? own.map((alert) => ownRow(alert, picture)) : []);
  });
}

/** @param {Omit<Entry, "id" | "fleet">} content */
function queue(content) {
  const entry = { id: newId(), by: kept.user?.name, fleet: kept.fleet ?? "", ...content };
  if (!outbox.add(entry)) tell(say("inspector.no_room"), { isBad: true });
  draw();
  wake();
  return entry;
}

/**
 * @param {string} id An alert's.
 * @param {string} action
 * @param {string} word
 */
function order(id, action, word) {
  const alert = alertWith(id);
  return queue({ title: say(`inspector.${word}`, alert ? alertTitle(alert) : id), command: { [action]: id } });
}

/**
 * @param {string} id
 * @param {string} action
 */
function dismiss(id, action) {
  const entry = order(id, action, "dismissing");
  // Even a dismissal that still waits may have reached the worker, with only its answer lost.
  tell(entry.title, { undo: () => order(id, "restore_alert", "restoring") });
}

/**
 * @param {Entry} entry
 * @param {{id?: string, hasLostPhoto?: boolean, code?: {subject: string}, outcome?: {status: string}}} answer
 */
function noteSent({ fleet, command }, answer) {
  const id = command ? (command.confirm_alert || command.restore_alert) && answer.code?.subject : answer.id;
  if (id) kept.own = [{ fleet, id }, ...kept.own.filter((own) => own.id !== id)].slice(0, OWN_SHOWN);
  const status = codeOf(answer.outcome?.status ?? "pending");
  if (["no_street", "unreachable"].includes(status)) tell(say(`inspector.${status}`), { isBad: true });
  else if (!command) tell(say(answer.hasLostPhoto ? "inspector.photo_lost" : "desk.raised"), { isBad: answer.hasLostPhoto });
  save();
}

async function askForReport() {
  // The camera hides the page, which then has no position for a while. So the place is taken before it opens.
  const place = here();
  const time = now();
  if (!place) return;
  if (outbox.entries.length >= MOST_WAITING) return tell(say("inspector.too_many", MOST_WAITING), { isBad: true });
  clean("raise");
  await takePhoto();
  if ((await ask("raise")) !== "yes") return;
  const severity = Number(/** @type {HTMLInputElement} */ (document.querySelector("[name=severity]:checked")).value);
  const alert = { id: `site-${newId()}`, time, lon: place[0], lat: place[1], severity, note: field("note").value };
  queue({ title: say("inspector.dust_at", clock(time)), alert, photo: byId("photo-preview").getAttribute("src") ?? undefined });
}

async function takePhoto() {
  const file = field("photo-file").files?.[0];
  const preview = byId("photo-preview");
  preview.removeAttribute("src");
  show("photo-trouble", file && say("inspector.shrinking"));
  field("send").disabled = true;
  const photo = file && (await shrink(file).catch(() => undefined));
  if (file !== field("photo-file").files?.[0]) return;
  if (photo) preview.setAttribute("src", photo);
  preview.hidden = !photo;
  show("photo-trouble", file && !photo && say("inspector.bad_photo"));
  field("send").disabled = false;
}

/** @type {Record<string, (subject: string) => unknown>} */
const ACTIONS = {
  report: askForReport,
  confirm: (id) => tell(order(id, "confirm_alert", "confirming").title, { undo: () => order(id, "unconfirm_alert", "unconfirming") }),
  dismiss: (id) => dismiss(id, "dismiss_suspected_alert"),
  withdraw: (id) => dismiss(id, "dismiss_alert"),
  photo: (id) => showPhoto(`fleets/${kept.fleet}/photos/${alertWith(id)?.photo}`, { token: kept.token }),
  async remove(id) {
    const entry = outbox.entries.find((own) => own.id === id);
    if (entry?.refusal || ((await isSure(say("inspector.remove_ask"))) && outbox.sending !== entry)) outbox.remove(id);
    draw();
  },
  async sign_out() {
    const hasUnsent = outbox.of(kept.user?.name).some((entry) => !entry.refusal);
    if (hasUnsent && !(await isSure(say("inspector.sign_out_ask")))) return;
    localStorage.removeItem(KEY);
    location.reload();
  },
};

/** An alert that ended while the phone was off is no longer among the last few. @param {Alert} alert */
async function withLastOutcome(alert) {
  /** @type {{status: string, is_final?: boolean, sprayed_m?: number, streets?: {truck?: string, time?: string}[]}} */
  const { status, is_final, sprayed_m, streets = [] } = await get(`fleets/${kept.fleet}/alerts/${encodeURIComponent(alert.id)}`);
  const served = streets.flatMap(({ truck, time }) => (truck && time ? [{ truck, time }] : []));
  const first_arrival = served.map(({ time }) => time).sort()[0];
  return { ...alert, status, is_final, sprayed_m, first_arrival, trucks: [...new Set(served.map(({ truck }) => truck))], late_reason: undefined };
}

/** @param {Picture} picture */
async function followOwn({ alerts, time }) {
  for (const own of kept.own.filter(({ fleet, alert }) => fleet === kept.fleet && !alert?.is_final)) {
    const known = own.alert ?? { id: own.id, status: "", raised: time, due: time };
    own.alert = alerts.find(({ id }) => id === own.id) ?? (await withLastOutcome(known).catch(() => undefined));
  }
}

function showFleets() {
  const choice = /** @type {HTMLSelectElement} */ (byId("fleet"));
  choice.replaceChildren(...kept.fleets.map((id) => new Option(id, id, false, id === kept.fleet)));
  choice.hidden = kept.fleets.length < 2;
}

async function exchange() {
  if (!isSignedIn) {
    const user = await get("me");
    if (user.name !== kept.user?.name) kept.own = [];
    kept.user = user;
    kept.fleets = await get("fleets");
    kept.fleet = kept.fleets.find((id) => id === kept.fleet) ?? kept.fleets[0];
    isSignedIn = true;
    showFleets();
  }
  const { fleet } = kept;
  await outbox.flush(kept.user?.name, kept.token, noteSent);
  /** @type {Picture} */
  const picture = await get(`fleets/${fleet}/alerts`);
  if (fleet !== kept.fleet) return;
  kept.picture = picture;
  kept.taken = Date.now();
  useZone(picture.time_zone);
  await followOwn(picture);
}

/** A link may bring the token after its `#`, where it must not stay for others to see. */
function takeTokenFromLink() {
  const token = location.hash.slice(1);
  if (token && canBeSent(token)) kept.token = token;
  history.replaceState(null, "", location.pathname + location.search);
  isSignedIn = false;
  save();
}

document.addEventListener("click", async (event) => {
  const { action, subject = "" } = /** @type {HTMLElement} */ (event.target).dataset;
  if (!action || isSecondClick(event)) return;
  try {
    await ACTIONS[action](subject);
  } catch (error) {
    tell(say("refusal.other", messageOf(error)), { isBad: true });
  }
});
field("photo-file").onchange = takePhoto;
field("fleet").onchange = () => {
  Object.assign(kept, { fleet: field("fleet").value, picture: undefined });
  draw();
  wake();
};
window.ononline = () => wake();
window.onhashchange = takeTokenFromLink;
takeTokenFromLink();
keepOfflineCopy();
useZone(kept.picture?.time_zone);
showFleets();
draw();

for (;;) {
  const woken = new Promise((resolve) => (wake = () => resolve(undefined)));
  try {
    await exchange();
    isOld = false;
    refusal = "";
  } catch (error) {
    if (error instanceof Denied && error.status === 401) {
      kept.picture = undefined;
      draw();
      kept.token = await askForToken(kept.token !== null);
      isSignedIn = false;
      continue;
    }
    isOld = true;
    refusal = error instanceof Denied ? error.message.trim() : "";
  }
  save();
  draw();
  await Promise.race([woken, sleep(POLL_MS)]);
}

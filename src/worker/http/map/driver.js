// The driver's page: takes the phone's fixes, shows and speaks the guidance, and has the buttons.

import { askForBlockage } from "./blockage.js";
import { ask, byId, field, isSecondClick, isSure, pathThrough, shape, show, sleep } from "./dom.js";
import { Guidance } from "./guidance.js";
import { tell } from "./notice.js";
import { keepOfflineCopy } from "./offline-copy.js";
import { Position } from "./position.js";
import { Refills } from "./refill.js";
import { SpraySwitch } from "./switch.js";
import { Uplink } from "./uplink.js";
import { Way } from "./way.js";
import { clock, language, say, sayCauses, useZone } from "./words.js";

/** @import {Place} from "./api.js" */
/** @import {Reading} from "./position.js" */
/** @import {Fix} from "./uplink.js" */

/** In metres: how much of the way is drawn boldly and faintly, and how soon a turn is spoken. */
const [SOON, LATER, SPOKEN_WITHIN] = [450, 1500, 70];
const FRESH_MS = 60_000;
/** What is said of the tank cannot be unsaid to the worker, so it is sent only after this long. */
const UNDO_MS = 6000;
/** In degrees. @type {Record<string, number>} */
const ANGLES = { slight_left: -45, left: -90, sharp_left: -135, slight_right: 45, right: 90, sharp_right: 135 };

const uplink = new Uplink(location.hash.slice(1));
/** @type {Guidance | undefined} */
let guidance;
/** @type {{place: Place, heading?: number} | undefined} */
let whereabouts;
const position = new Position(takeFix);
const spraySwitch = new SpraySwitch(uplink.kept);
const refills = new Refills(uplink.kept);
let mayFallAsleep = false;
/** What was last spoken, of each kind. @type {Record<string, unknown>} */
let spoken = { route: uplink.kept.route?.version };

/**
 * @param {string} kind
 * @param {unknown} occasion It is spoken once for each.
 * @param {string | false | undefined} words
 */
function speak(kind, occasion, words) {
  if (!uplink.kept.speaks || spoken[kind] === occasion) return;
  spoken[kind] = occasion;
  if (words) window.speechSynthesis?.speak(Object.assign(new SpeechSynthesisUtterance(words), { lang: language }));
}

/** @param {(way: Way) => number} start Where on it the truck is thought to be. */
function takeUpRoute(start) {
  const way = uplink.kept.route && new Way(uplink.kept.route);
  guidance = way?.steps.length ? new Guidance(way, start(way)) : undefined;
  if (whereabouts) guidance?.follow(guidance.way.projection.project(whereabouts.place), whereabouts.heading);
}

/** @param {string} [turn] */
function arrow(turn) {
  if (turn === "stop") return "M-25-25h50v50h-50z";
  if (turn === "u_turn") return "M20 42V-15a20 20 0 0 0-40 0V25m-16-16l16 16 16-16";
  /** @type {(degrees: number, length: number) => string} */
  const towards = (degrees, length) => `${length * Math.sin((degrees * Math.PI) / 180)} ${-length * Math.cos((degrees * Math.PI) / 180)}`;
  const angle = ANGLES[turn ?? ""] ?? 0;
  return `M0 42V0L${towards(angle, 42)}l${towards(angle + 135, 22)}M${towards(angle, 42)}l${towards(angle - 135, 22)}`;
}

/** The truck stays in its place, and the way turns about it. @param {Guidance} guidance */
function drawWay({ way, at, isOffRoute, seen }) {
  const [x, y] = isOffRoute && seen.point ? seen.point : way.pointAt(at);
  const heading = isOffRoute ? (seen.heading ?? 0) : way.bearingAt(Math.max(0, at - 10));
  const [soon, later] = [SOON, LATER].map((ahead) => Math.min(way.length, at + ahead));
  const stops = way.cues.filter((cue) => cue.refill && cue.at >= at && cue.at <= later).map((cue) => way.pointAt(cue.at));
  byId("way").setAttribute("transform", `rotate(${-heading}) translate(${-x} ${-y})`);
  byId("way").replaceChildren(
    ...way.runs(soon, later).map(({ points }) => shape("path", { class: "later", d: pathThrough(points) })),
    ...way.runs(at, soon).reverse().map(({ spray, points }) => shape("path", { class: spray ? "spraying" : "driving", d: pathThrough(points) })),
    ...stops.map(([cx, cy]) => shape("circle", { cx, cy, r: 14 })),
  );
}

/** @typedef {ReturnType<Guidance["advice"]> | undefined} Advice */

/** The key of the words that stand in place of a turn. */
function whyIdle() {
  if (uplink.condition === "refused") return "driver.bad_link";
  if (uplink.kept.state === "stranded") return "driver.stranded";
  return uplink.condition === "connecting" && !uplink.kept.route ? "driver.connecting" : "driver.no_route";
}

/**
 * @param {Advice} advice
 * @param {boolean} sprays
 */
function drawGuidance(advice, sprays) {
  byId("arrow").setAttribute("d", advice ? arrow(advice.turn.arrow) : "");
  byId("stop").hidden = !advice?.isAtRefill;
  show("distance", advice?.turn.distance);
  show("turn", advice?.turn.direction ?? say(whyIdle()));
  show("street", advice?.turn.street);
  byId("spray").classList.toggle("on", sprays);
  show("spray-now", say(sprays ? "turn.spray_on" : "turn.spray_off"));
  show("spray-next", advice?.change);
  show("here", advice?.here);
  show("refill", advice?.refill);
  show("pause", advice?.pause);
  show("plate", uplink.kept.route?.plate);
  show("credit", uplink.kept.route?.map_credit);
  if (guidance && advice) drawWay(guidance);
  else byId("way").replaceChildren();
}

/** What is wrong with the connection or the phone. */
function troubles() {
  const hasUnsentReport = uplink.kept.backlog.some((fix) => fix.report);
  const offline = uplink.condition === "offline" && (hasUnsentReport ? "report_unsent" : "offline");
  return [offline, position.trouble, mayFallAsleep && "may_sleep"].filter(Boolean).map((key) => say(`driver.${key}`));
}

/**
 * @param {Advice} advice
 * @param {boolean} sprays
 */
function drawNotices(advice, sprays) {
  const { route, hold } = uplink.kept;
  const isAdmitted = uplink.condition !== "refused";
  const held = isAdmitted && hold && say("driver.held", say(`hold.${hold}`));
  const reminder = guidance && advice && spraySwitch.reminder(sprays, guidance.at);
  const order = held || advice?.order || (reminder && say(reminder));
  const causes = isAdmitted && route && sayCauses(route);
  show("order", order);
  byId("drop-switch").hidden = !advice || !spraySwitch.differs(sprays);
  show("trouble", troubles().join(" "));
  show("changed", route && causes && say("driver.changed", clock(route.issued), causes));
  byId("changed").classList.toggle("fresh", uplink.now() - Date.parse(route?.issued ?? "") < FRESH_MS);
  speak("route", route?.version, causes && `${say("driver.new_route")}: ${causes}`);
  speak("order", order, order);
}

/**
 * @param {Advice} advice
 * @param {boolean} sprays
 */
function drawButtons(advice, sprays) {
  const { spraying, speaks, state, blockages } = uplink.kept;
  const isRefused = uplink.condition === "refused";
  byId("spraying").ariaPressed = String(Boolean(spraying));
  byId("spraying").classList.toggle("wrong", spraySwitch.differs(sprays));
  byId("voice").ariaPressed = String(Boolean(speaks));
  for (const [id, own, word] of [["break", "on_break", "break"], ["broken-down", "broken_down", "broken_down"]]) {
    show(id, say(state === own ? "driver.back" : `driver.${word}`));
    byId(id).ariaPressed = String(state === own);
  }
  for (const id of ["refilled", "break", "broken-down"]) field(id).disabled = isRefused || !(whereabouts || guidance);
  field("blocked").disabled = isRefused || !(advice || blockages?.length);
}

/**
 * @param {Advice} advice
 * @param {boolean} sprays
 */
function speakGuidance(advice, sprays) {
  if (!guidance || !advice) return;
  speak("spray", sprays, say(sprays ? "turn.spray_on" : "turn.spray_off"));
  const { cue, words, spoken: sentence } = advice.turn;
  const occasion = guidance.facesTheBlockage ? words : `${uplink.kept.route?.version} ${cue.at} ${words} ${advice.isAtRefill}`;
  if (cue.at - guidance.at < SPOKEN_WITHIN) speak("turn", occasion, sentence);
}

function draw() {
  const { state, hold } = uplink.kept;
  const canGuide = uplink.condition !== "refused" && state !== "stranded";
  const advice = canGuide ? guidance?.advice(uplink.now(), refills.next(guidance.way)) : undefined;
  const sprays = Boolean(advice?.sprays) && !hold && state !== "on_break" && state !== "broken_down";
  for (const part of [drawGuidance, drawNotices, drawButtons, speakGuidance]) part(advice, sprays);
}

/** @param {Reading} [reading] */
function takeFix(reading) {
  if (reading) {
    const { lon, lat, speed, heading: course, moment } = reading;
    const time = new Date(uplink.now(moment)).toISOString();
    uplink.queue({ time, lon, lat, speed_kmh: speed === null ? undefined : speed * 3.6, heading_deg: course });
    guidance?.follow(guidance.way.projection.project([lon, lat]), course);
    whereabouts = { place: [lon, lat], heading: course ?? guidance?.seen.heading };
    uplink.kept.at = guidance?.at ?? 0;
  }
  draw();
}

/**
 * With no GPS, the report is given the last known place, and says so. Returns whether it is queued.
 * @param {string} kind
 * @param {Partial<Fix>} [more]
 */
function report(kind, more) {
  const place = whereabouts?.place ?? guidance?.way.projection.unproject(guidance.way.pointAt(guidance.at));
  if (!place) return false;
  const fix = { time: new Date(uplink.now()).toISOString(), lon: place[0], lat: place[1], ...(position.trouble ? { place_is_old: true } : {}) };
  uplink.queue({ ...more, ...fix, report: `DRIVER_REPORT_${kind}` });
  uplink.kept.state = { BREAK: "on_break", BROKEN_DOWN: "broken_down", BACK_AT_WORK: "working" }[kind] ?? uplink.kept.state;
  // The chance to undo an earlier press must outlast this one, whose button shows its effect anyway.
  if (byId("undo").hidden) tell(say("driver.noted"), { shownMs: 2500 });
  saveAndDraw();
  return true;
}

function saveAndDraw() {
  uplink.save();
  draw();
}

/**
 * @param {string} text
 * @param {(() => unknown)[]} steps They take it back.
 */
function offerUndo(text, steps) {
  const undo = () => {
    steps.forEach((step) => step());
    saveAndDraw();
  };
  tell(text, { undo, shownMs: UNDO_MS });
  saveAndDraw();
}

/** Returns what opens it again, or nothing if the truck is at no refill of its route. */
function closeRefill() {
  const cue = guidance && refills.next(guidance.way);
  return guidance && cue && guidance.advice(uplink.now(), cue).isAtRefill ? [refills.close(guidance.way, cue)] : [];
}

/**
 * @param {"REFILLED" | "TANK_EMPTY"} kind
 * @param {Partial<Fix>} [more]
 */
function reportTank(kind, more) {
  if (!report(kind, more)) return;
  offerUndo(say(kind === "REFILLED" ? "driver.noted_full" : "driver.noted_empty"), [uplink.holdLast(UNDO_MS + 500), ...(kind === "REFILLED" ? closeRefill() : [])]);
}

/** @param {{kind: string, link: string, name?: string}} choice */
function reportStreet({ kind, link, name }) {
  if (!report(kind, { blocked_link: link })) return;
  const others = (uplink.kept.blockages ?? []).filter((own) => own.link !== link);
  uplink.kept.blockages = kind === "BLOCKED" ? [...others, { link, name, truck: "", until: "" }] : others;
  if (kind === "BLOCKED") offerUndo(say("driver.noted_blocked"), [() => reportStreet({ kind: "UNBLOCKED", link })]);
}

async function keepAwake() {
  if (document.hidden) return;
  mayFallAsleep = await (navigator.wakeLock?.request() ?? Promise.reject()).then(() => false, () => true);
}

byId("spraying").onclick = () => {
  const wasInUse = spraySwitch.isInUse;
  spraySwitch.press(uplink.now());
  if (!wasInUse) offerUndo(say("driver.switch_in_use"), [() => spraySwitch.putOutOfUse()]);
  saveAndDraw();
};
byId("drop-switch").onclick = () => {
  spraySwitch.putOutOfUse();
  tell(say("driver.switch_dropped"));
  saveAndDraw();
};
byId("refilled").onclick = async () => {
  field("filled").value = "";
  const answer = await ask("tank");
  if (answer === "yes") reportTank("REFILLED", Number(field("filled").value) > 0 ? { filled_l: Number(field("filled").value) } : {});
  if (answer === "empty") reportTank("TANK_EMPTY");
};
byId("is-full").onclick = () => reportTank("REFILLED");
byId("skip").onclick = () => offerUndo(say("driver.skipped"), closeRefill());
byId("break").onclick = (event) => isSecondClick(event) || void report(uplink.kept.state === "on_break" ? "BACK_AT_WORK" : "BREAK");
byId("broken-down").onclick = async (event) => {
  if (isSecondClick(event)) return;
  if (uplink.kept.state === "broken_down") report("BACK_AT_WORK");
  else if (await isSure(say("driver.broken_down_ask"))) report("BROKEN_DOWN");
};
byId("blocked").onclick = async () => {
  const choice = await askForBlockage(uplink.kept.state === "stranded" ? undefined : guidance, uplink.kept.blockages ?? []);
  if (choice) reportStreet(choice);
};
byId("voice").onclick = () => {
  [uplink.kept.speaks, spoken] = [!uplink.kept.speaks, { route: uplink.kept.route?.version }];
  saveAndDraw();
};

// Some browsers keep the screen on only after a touch.
for (const event of ["visibilitychange", "click"]) document.addEventListener(event, keepAwake);
window.onhashchange = () => location.reload();
keepOfflineCopy();
void keepAwake();
useZone(uplink.kept.zone);
takeUpRoute(() => uplink.kept.at);
setInterval(draw, 1000);

for (draw(); ; await sleep(uplink.pauseMs)) {
  if (!position.trouble) uplink.repeatIfQuiet();
  const view = await uplink.exchange(Boolean(position.trouble));
  if (view) useZone(view.time_zone);
  if (view?.route) {
    takeUpRoute((way) => way.starts[view.step ?? 0] ?? 0);
    spraySwitch.takeUp(guidance?.way.route);
  }
  draw();
}

// The page's words, in the language that the worker picks, and figures with their units.

/** @import {Alert, Code} from "./api.js" */

const asked = new URLSearchParams(location.search).get("language");
const answer = await fetch(new URL(`words${asked ? `?language=${encodeURIComponent(asked)}` : ""}`, import.meta.url));
/** @type {{tag: string, words: Record<string, string>}} */
const { tag, words } = await (answer.ok ? answer : await fetch(new URL("words", import.meta.url))).json();
export const language = tag;

/** @param {string} key */
export const knows = (key) => key in words;

/**
 * A code that the language lacks, such as one from a later worker, stands for itself.
 * @param {string} key
 * @param {(string | number)[]} values
 */
export function say(key, ...values) {
  return (words[key] ?? key.slice(key.indexOf(".") + 1)).replace(/\{(\d)\}/g, (_, index) => String(values[index]));
}

/**
 * @param {string} section
 * @param {Code} code
 */
export function sayCode(section, { code, subject = "", name, near }) {
  const label = near === undefined ? (name ?? subject) : unnamedRoad(near);
  return say(`${section}.${code}`, code === "held" ? say(`hold.${subject}`) : label);
}

/** @param {string} [near] The nearest street that has a name. */
export const unnamedRoad = (near) => (near ? say("turn.unnamed_near", near) : say("turn.no_name"));

/** @param {Alert} alert */
export const streetOf = ({ street, near_street }) => street || (near_street && unnamedRoad(near_street));

/** The id of an inspector's report would mean nothing to anyone. @param {Alert} alert */
export const alertTitle = (alert) => alert.name || streetOf(alert) || (alert.id.startsWith("site-") ? say("inspector.dust_at", clock(alert.raised)) : alert.id);

/** Why the worker has not done something. @param {{code: Code, error?: string}} reply */
export const sayRefusal = ({ code, error = "" }) => (knows(`refusal.${code.code}`) ? sayCode("refusal", code) : say("refusal.other", error));

/** @param {{cause?: string, causes?: Code[]}} message */
export function sayCauses({ cause = "", causes = [] }) {
  const areKnown = causes.length > 0 && causes.every(({ code }) => knows(`cause.${code}`));
  return areKnown ? causes.map((code) => sayCode("cause", code)).join("; ") : cause;
}

/** @param {number} metres */
export const length = (metres) => (metres > 0 && metres < 995 ? say("unit.m", Math.round(metres)) : say("unit.km", (metres / 1000).toFixed(1)));

/** @param {number} amount */
export const litres = (amount) => say("unit.litres", amount.toLocaleString(language));

const HOURS = /** @type {const} */ ({ hour: "2-digit", minute: "2-digit", hourCycle: "h23" });
let [hours, days] = [new Intl.DateTimeFormat(language, HOURS), new Intl.DateTimeFormat("sv")];
let plainHours = new Intl.DateTimeFormat("sv", HOURS);

/** With none, times are the browser's own. @param {string} [zone] */
export function useZone(zone) {
  const timeZone = zone ?? undefined;
  [hours, days] = [new Intl.DateTimeFormat(language, { ...HOURS, timeZone }), new Intl.DateTimeFormat("sv", { timeZone })];
  plainHours = new Intl.DateTimeFormat("sv", { ...HOURS, timeZone });
}

/** @param {string | number} time */
export const clock = (time) => hours.format(new Date(time));

/** As in 2027-01-31, which is how Swedish has it. @param {string} time */
export const dateOf = (time) => days.format(new Date(time));

/**
 * A time of day, with its date unless that is the date of `now`.
 * @param {string} time
 * @param {string} now
 */
export const clockOrDay = (time, now) => (dateOf(time) === dateOf(now) ? clock(time) : `${dateOf(time)} ${clock(time)}`);

/** As a form has it, such as 2027-01-31T09:00. @param {string} time */
export const localTime = (time) => `${dateOf(time)}T${plainHours.format(new Date(time))}`;

/** The moment at which the fleet's clock shows a time of that form. @param {string} local */
export function timeAt(local) {
  const asIfUtc = Date.parse(`${local}Z`);
  /** @param {number} moment */
  const offsetAt = (moment) => Date.parse(`${localTime(new Date(moment).toISOString())}Z`) - moment;
  // The offset is looked up again at the first guess, because the clocks may change in between.
  return new Date(asIfUtc - offsetAt(asIfUtc - offsetAt(asIfUtc))).toISOString();
}

const WEEKDAY = new Intl.DateTimeFormat(language, { weekday: "short", day: "numeric", timeZone: "UTC" });

/** Such as "Tue 5". @param {string} day As in 2027-01-31. */
export const weekdayOf = (day) => WEEKDAY.format(new Date(day));

document.documentElement.lang = language;
for (const element of document.querySelectorAll("[data-word]")) element.prepend(say(element.getAttribute("data-word") ?? ""));
for (const element of document.querySelectorAll("[data-label]")) {
  const label = say(element.getAttribute("data-label") ?? "");
  element.setAttribute("aria-label", label);
  if (element instanceof HTMLInputElement) element.placeholder = label;
}

// What the dispatcher's buttons do. Each asks first if it is hard to undo, and says what it did.

import { Denied, call, givingUpAfter, request } from "./api.js";
import { timesOfAlert, titleOf } from "./calendar.js";
import { ask, byId, clean, field, isSure, make, show, sleep } from "./dom.js";
import { markSeen } from "./panel.js";
import { dateOf, knows, language, say, sayCode } from "./words.js";

/** @import {Code} from "./api.js" */
/** @import {Choice} from "./calendar.js" */
/** @import {Cards} from "./cards.js" */

const ANSWER_SHOWN_MS = 6000;
const [TRIES, PATIENCE_MS, PAUSE_MS] = [4, 10_000, 1000];
const OVERRULE = "7200s";
let timer = 0;

/**
 * @param {string} text
 * @param {boolean} [isBad]
 */
export function tell(text, isBad = false) {
  byId("answer").classList.toggle("bad", isBad);
  show("answer", text);
  clearTimeout(timer);
  timer = setTimeout(() => show("answer", ""), ANSWER_SHOWN_MS * (isBad ? 2 : 1));
}

/** Nobody knows whether an order was carried out. */
export class NoAnswer extends Error {}

const newId = () => Array.from(crypto.getRandomValues(new Uint32Array(2)), (part) => part.toString(36)).join("");

/**
 * An order whose answer is lost is sent again. Its id keeps the worker from carrying it out twice.
 * @param {string} path
 * @param {object} message
 */
async function order(path, message) {
  const orderId = newId();
  for (let tries = 0; tries < TRIES; tries++) {
    try {
      return await call(path, message, { orderId, signal: givingUpAfter(PATIENCE_MS) });
    } catch (error) {
      if (error instanceof Denied && error.status < 500) throw error;
      tell(say("desk.trying_again"), true);
      await sleep(PAUSE_MS);
    }
  }
  throw new NoAnswer(say("desk.order_unanswered"));
}

/**
 * @param {Response} response
 * @param {string} name
 */
async function save(response, name) {
  const href = URL.createObjectURL(await response.blob());
  Object.assign(make("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * @param {Cards} cards
 * @returns {Record<string, (subject: string) => unknown>}
 */
export function actionsOn(cards) {
  const { fleet, chart, calendar } = cards;
  /** @param {string} id */
  const truck = (id) => `${fleet}/trucks/${encodeURIComponent(id)}`;

  /** Returns the answer's code. @param {object} message */
  async function command(message) {
    /** @type {{accepted?: boolean, error?: string, code: Code}} */
    const { accepted, error = "", code } = await order(`${fleet}/command`, message);
    const refusal = knows(`refusal.${code.code}`) ? sayCode("refusal", code) : say("refusal.other", error);
    tell(accepted ? sayCode("done", code) : refusal, !accepted);
    calendar.outdate();
    return code.code;
  }

  return {
    done: () => cards.choose(),
    history: (day) => cards.showDay(day),
    zoom_in: () => chart.view.move([0, 0], [0, 0], 1 / 2),
    zoom_out: () => chart.view.move([0, 0], [0, 0], 2),
    zoom_all: () => chart.fit(),
    areas: () => chart.toggleAreas(),
    seen: markSeen,
    confirm: (id) => command({ confirm_alert: id }),
    dismiss: (id) => command({ dismiss_alert: id }),
    bring_back: (id) => command({ bring_back_truck: id }),
    close_block: (id) => command({ close_link: id }),
    open_block: (id) => command({ open_link: id }),
    close_street: (name) => command({ close_street: { name } }),
    open_street: (name) => command({ open_street: { name } }),
    take_out: async (id) => (await isSure(say("desk.take_out_ask", id))) && command({ take_out_truck: id }),
    start_cycle: async () => (await isSure(say("desk.start_cycle_ask"))) && command({ start_cycle: true }),
    sheet: async (id) => save(await request(`${truck(id)}/sheet?language=${language}`), `${id}.html`),

    async withdraw(id) {
      const alert = chart.status?.alerts?.find((own) => own.id === id);
      if (await isSure(say("desk.withdraw_ask", alert?.name || alert?.street || id))) await command({ dismiss_alert: id });
    },

    async plan_ahead() {
      const message = await calendar.askForAppointment(calendar.choices());
      if (message) await command(message);
    },

    async close_later(link) {
      const name = chart.streets.names[Number(link)];
      const id = chart.streets.ids[Number(link)];
      /** @type {Choice[]} */
      const choices = [[say("desk.kind_closure", say("desk.this_block", name)), { closure: { link_ids: [id] } }]];
      if (name !== id) choices.push([say("desk.kind_closure", say("desk.whole_street", name)), { closure: { streets: [{ name }] } }]);
      const message = await calendar.askForAppointment(choices);
      if (message) await command(message);
    },

    async change(id) {
      const appointment = calendar.find(id);
      const message = appointment && (await calendar.askForChange(appointment));
      if (message) await command(message);
    },

    async cancel_appointment(id) {
      const appointment = calendar.find(id);
      if (appointment && (await isSure(say("desk.cancel_appointment_ask", titleOf(appointment))))) await command({ cancel_appointment: id });
    },

    async hold() {
      clean("hold");
      if ((await ask("hold")) !== "yes") return;
      const hours = Number(field("hold-hours").value);
      await command({ hold: { reason: field("hold-reason").value, ...(hours ? { duration: `${Math.round(hours * 3600)}s` } : {}) } });
    },

    async resume() {
      const isRefused = (await command({ resume: {} })) === "held_by_readings";
      if (isRefused && (await isSure(say("desk.overrule_ask")))) await command({ resume: { overrule: OVERRULE } });
    },

    async raise_here(street) {
      const [lon, lat] = cards.street?.place ?? [];
      clean("raise");
      field("alert-name").placeholder = street;
      field("window").value = String(chart.streets.window_min);
      if ((await ask("raise")) !== "yes") return;
      const [radius_m, severity, minutes] = ["radius", "severity", "window"].map((id) => Number(field(id).value));
      const alert = { name: field("alert-name").value, lon, lat, radius_m, severity, window: `${Math.round(minutes * 60)}s`, ...timesOfAlert() };
      const { outcome } = await order(`${fleet}/alert`, { id: `map-${newId()}`, ...alert });
      const done = say(outcome?.status === "STREET_STATUS_SCHEDULED" ? "desk.scheduled" : "desk.raised");
      tell(outcome?.detail ? `${done} (${outcome.detail})` : done, Boolean(outcome?.detail));
      calendar.outdate();
      cards.choose();
    },

    async report() {
      clean("report");
      for (const id of ["from", "to"]) field(id).value = dateOf(chart.status?.time ?? "");
      if ((await ask("report")) !== "yes") return;
      const [from, to, format] = ["from", "to", "format"].map((id) => field(id).value);
      tell(say("desk.preparing"));
      const response = await request(`${fleet}/report?${new URLSearchParams({ from, to, format, language })}`);
      await save(response, `${fleet.split("/").pop()}-${from}-${to}.${format}`);
    },

    async link(id) {
      const { url, qr_svg } = await call(`${truck(id)}/link`, {});
      show("link-title", say("desk.link_of", id));
      show("link-warning", !url.startsWith("https:") && say("desk.link_needs_https"));
      byId("link-code").setAttribute("src", `data:image/svg+xml,${encodeURIComponent(qr_svg)}`);
      field("link-url").value = url;
      if ((await ask("link")) === "revoke") await command({ revoke_driver_link: id });
    },
  };
}

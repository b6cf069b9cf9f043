// What the dispatcher's buttons do. Each asks first if it is hard to undo, and says what it did.

import { Denied, call, givingUpAfter, messageOf, newId, request } from "./api.js";
import { timesOfAlert, titleOf } from "./calendar.js";
import { ask, byId, clean, field, isSure, make, show, sleep } from "./dom.js";
import { tell } from "./notice.js";
import { markSeen } from "./panel.js";
import { showPhoto } from "./photo.js";
import { askForTruck, mayClose } from "./previews.js";
import { alertTitle, dateOf, language, say, sayCode, sayRefusal } from "./words.js";

/** @import {Code} from "./api.js" */
/** @import {Choice} from "./calendar.js" */
/** @import {Cards} from "./cards.js" */

const [TRIES, PATIENCE_MS, PAUSE_MS] = [4, 10_000, 1000];
const OVERRULE = "7200s";
/** In metres to a pixel. */
const CLOSE_UP = 1.5;

/** Nobody knows whether an order was carried out. */
class NoAnswer extends Error {}

/** @param {unknown} error */
export const tellFailure = (error) => tell(error instanceof NoAnswer ? error.message : say("refusal.other", messageOf(error)), { isBad: true });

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
      tell(say("desk.trying_again"), { isBad: true });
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

  /** @param {string} id */
  const alertWith = (id) => chart.status?.alerts?.find((own) => own.id === id);

  /**
   * Returns the answer's code.
   * @param {object} message
   * @param {object} [opposite] The command that takes it back.
   * @returns {Promise<string>}
   */
  async function command(message, opposite) {
    /** @type {{accepted?: boolean, error?: string, code: Code}} */
    const reply = await order(`${fleet}/command`, message);
    const { accepted, code } = reply;
    if (accepted) tell(sayCode("done", code), { undo: opposite && (() => command(opposite).catch(tellFailure)) });
    else tell(sayRefusal(reply), { isBad: true });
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
    confirm: (id) => command({ confirm_alert: id }, { unconfirm_alert: id }),
    dismiss: (id) => command({ dismiss_suspected_alert: id }, { restore_alert: id }),
    restore: (id) => command({ restore_alert: id }),
    photo: (id) => showPhoto(`${fleet}/photos/${alertWith(id)?.photo}`),
    bring_back: (id) => command({ bring_back_truck: id }, { take_out_truck: id }),
    close_block: async (id) => (await mayClose({ link_ids: [id] }, fleet, chart)) && command({ close_link: id }, { open_link: id }),
    open_block: (id) => command({ open_link: id }, { close_link: id }),
    close_street: async (name) => (await mayClose({ streets: [{ name }] }, fleet, chart)) && command({ close_street: { name } }),
    open_street: (name) => command({ open_street: { name } }),
    take_out: async (id) => (await isSure(say("desk.take_out_ask", id))) && command({ take_out_truck: id }, { bring_back_truck: id }),
    start_cycle: async () => (await isSure(say("desk.start_cycle_ask"))) && command({ start_cycle: true }),
    sheet: async (id) => save(await request(`${truck(id)}/sheet?language=${language}`), `${id}.html`),

    async withdraw(id) {
      const alert = alertWith(id);
      if (await isSure(say("desk.withdraw_ask", alert ? alertTitle(alert) : id))) await command({ dismiss_alert: id }, { restore_alert: id });
    },

    async assign(id) {
      const alert = alertWith(id);
      const truck = alert && (await askForTruck(alert, fleet, chart));
      if (truck !== undefined) await command({ assign_alert: { alert: id, truck } }, { assign_alert: { alert: id, truck: alert?.assigned_to } });
    },

    locate(id) {
      const { lon, lat } = alertWith(id) ?? {};
      if (lon === undefined || lat === undefined) return;
      chart.view.goTo(chart.projection.project([lon, lat]), CLOSE_UP);
      byId("frame").scrollIntoView({ block: "nearest" });
    },

    async curve(sensor) {
      const { time = "", sensors = [] } = chart.status ?? {};
      const { lon = 0, lat = 0 } = sensors.find(({ id }) => id === sensor) ?? {};
      cards.choose();
      chart.view.goTo(chart.projection.project([lon, lat]), CLOSE_UP);
      byId("frame").scrollIntoView({ block: "nearest" });
      await cards.history.open({ title: sensor, query: { sensor } }, dateOf(time));
    },

    async plan_ahead() {
      const message = await calendar.askForAppointment(calendar.choices());
      if (message) await command(message);
    },

    async close_later(link) {
      const name = chart.streets.names[Number(link)];
      const id = chart.streets.ids[Number(link)];
      /** @type {Choice[]} */
      const choices = [[say("desk.kind_closure", say("desk.this_block", chart.nameOf(Number(link)))), { closure: { link_ids: [id] } }]];
      if (name !== id) choices.push([say("desk.kind_closure", say("desk.whole_street", name)), { closure: { streets: [{ name }] } }]);
      const message = await calendar.askForAppointment(choices);
      const closure = message && "closure" in message.appoint ? Object(message.appoint.closure) : undefined;
      if (message && (await mayClose(closure, fleet, chart))) await command(message);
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
      tell(outcome?.detail ? `${done} (${outcome.detail})` : done, { isBad: Boolean(outcome?.detail) });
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

// The card over the map, for the street or the truck that is chosen, and the search that finds a street.

import { STATES, call, lettersOf } from "./api.js";
import { Calendar } from "./calendar.js";
import { byId, field, fill, listed, make } from "./dom.js";
import { History, dayButtons } from "./history.js";
import { button } from "./panel.js";
import { Way, nameOf } from "./way.js";
import { clock, clockOrDay, length, say } from "./words.js";

/** @import {Place, Status, TerminalView} from "./api.js" */
/** @import {Chart} from "./chart.js" */

const [PASSES_SHOWN, MATCHES_SHOWN] = [4, 8];

/** @param {string} name */
const plain = (name) => name.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

export class Cards {
  /**
   * @param {string} fleet The path of its routes.
   * @param {Chart} chart
   */
  constructor(fleet, chart) {
    this.fleet = fleet;
    this.chart = chart;
    /** @type {{link: number, place: Place} | undefined} */
    this.street = undefined;
    this.history = new History(fleet, chart);
    this.calendar = new Calendar(fleet, chart);
    chart.onRedraw = () => this.history.draw();
    const names = [...new Set(chart.streets.names)].map((name) => ({ name, plain: plain(name) }));
    field("search").oninput = () => {
      const parts = plain(field("search").value).split(" ").filter(Boolean);
      const matches = names.filter((own) => parts.length && parts.every((part) => own.plain.includes(part)));
      const rows = matches.sort((a, b) => a.name.length - b.name.length).slice(0, MATCHES_SHOWN).map(({ name }) => {
        return Object.assign(make("button", name), { onclick: () => this.find(name) });
      });
      byId("matches").replaceChildren(...(rows.length || !parts.length ? rows : [make("p", say("desk.no_match"))]));
    };
    field("search").onkeydown = (event) => void (event.key === "Enter" && byId("matches").querySelector("button")?.click());
    this.choose();
  }

  /** @param {string} name */
  linksOf(name) {
    return this.chart.streets.names.flatMap((own, link) => (own === name ? [link] : []));
  }

  /** @param {string} name */
  find(name) {
    const links = this.linksOf(name);
    const link = links[links.length >> 1];
    const line = this.chart.streets.lines[link];
    const [from, to] = [line[(line.length - 1) >> 1], line[line.length >> 1]];
    byId("matches").replaceChildren();
    field("search").value = "";
    this.choose({ street: { link, place: [(from[0] + to[0]) / 2, (from[1] + to[1]) / 2] } });
    this.chart.view.fit(links.flatMap((own) => this.chart.lines[own]));
  }

  /** With nothing, the card is closed. @param {{street?: {link: number, place: Place}, truck?: string}} [what] */
  choose({ street, truck } = {}) {
    [this.street, this.chart.chosen] = [street, truck ? { id: truck, step: 0 } : undefined];
    this.chart.highlight(street ? [street.link] : []);
    this.history.close();
    byId("card").hidden = true;
    if (this.chart.status) this.show(this.chart.status).catch(() => {});
  }

  /** Shows a day of what is chosen, in place of its card. @param {string} day */
  async showDay(day) {
    const { ids } = this.chart.streets;
    const link = this.street?.link;
    const truck = this.chart.chosen?.id;
    byId("card").hidden = true;
    if (link !== undefined) await this.history.open({ title: this.chart.nameOf(link), query: { link: ids[link] } }, day);
    else if (truck) await this.history.open({ title: truck, query: { truck } }, day);
  }

  /** @param {Status} status */
  async show(status) {
    if (this.history.subject) return;
    const [street, truck] = [this.street, this.chart.chosen];
    const parts = street ? await this.ofStreet(street.link, status) : truck ? await this.ofTruck(truck) : [];
    // Something else may have been chosen meanwhile.
    if (street !== this.street || truck !== this.chart.chosen || this.history.subject) return;
    byId("card").hidden = !parts.length;
    fill(byId("card"), parts);
  }

  /**
   * @param {number} link
   * @param {Status} status
   */
  async ofStreet(link, status) {
    const { blockages = [], time } = status;
    const letters = lettersOf(status);
    const [name, id] = [this.chart.streets.names[link], this.chart.streets.ids[link]];
    /** @type {{services?: {time: string, truck: string, confirmed?: boolean}[]}} */
    const { services = [] } = await call(`${this.fleet}/passes?link=${encodeURIComponent(id)}`);
    const passes = services.slice(0, PASSES_SHOWN).map((pass) => {
      return make("li", listed([clockOrDay(pass.time, time), pass.truck, say(pass.confirmed ? "report.confirmed" : "report.inferred")]));
    });
    const [blockage, others] = [blockages.find((own) => own.link === id), name === id ? [] : this.linksOf(name)];
    const whole = [others.some((own) => letters[own] !== "c") && "close_street", others.some((own) => letters[own] === "c") && "open_street"];
    return [
      make("header", make("h3", this.chart.nameOf(link)), button("done", "")),
      make("p", listed([say(`desk.${STATES[letters[link]]}`), say("desk.link_id", id), blockage && say("desk.blocked_by", blockage.truck, clock(blockage.until))])),
      make("h2", say("desk.last_passes")),
      make("ul", ...(passes.length ? passes : [make("li", say("desk.no_pass"))])),
      make("h2", say("desk.past_days")),
      dayButtons(time),
      make(
        "div.buttons",
        button("raise_here", this.chart.nameOf(link)),
        button(letters[link] === "c" ? "open_block" : "close_block", id),
        ...whole.flatMap((action) => (action && others.length > 1 ? [button(action, name)] : [])),
        button("close_later", String(link)),
      ),
    ];
  }

  /** @param {NonNullable<Chart["chosen"]>} chosen */
  async ofTruck(chosen) {
    /** @type {TerminalView} */
    const view = await call(`${this.fleet}/trucks/${encodeURIComponent(chosen.id)}/route?version=${chosen.way?.route.version ?? 0}`);
    [chosen.way, chosen.step] = [view.route ? new Way(view.route, this.chart.projection) : chosen.way, view.step ?? 0];
    const { id, way, step } = chosen;
    const isUnderWay = Boolean(this.chart.status?.trucks?.find((truck) => truck.id === id)?.finishes);
    const rows = (way && isUnderWay ? way.cues : []).flatMap((cue, index, cues) => {
      const next = cues[index + 1];
      if (next && next.index <= step) return [];
      const doing = [cue.refill && say("turn.refill", cue.refill.water_point), way?.direction(cue)];
      const spray = cue.spray !== undefined && say(cue.spray ? "turn.spray_on" : "turn.spray_off");
      const details = listed([cue.step?.time && clock(cue.step.time), next && length(next.at - cue.at), spray]);
      const row = make(cue.step?.spray ? "li.spraying" : "li", make("span", listed([...doing, cue.step && nameOf(cue.onto)])), make("small", details));
      row.setAttribute("value", String(index + 1));
      return [row];
    });
    if (!isUnderWay) chosen.way = undefined;
    return [
      make("header", make("h3", say("desk.way", `${id} ${way?.route.plate ?? ""}`.trim())), button("done", "")),
      make("div.buttons", button("link", id), ...(rows.length ? [button("sheet", id)] : [])),
      make("h2", say("desk.past_days")),
      dayButtons(this.chart.status?.time ?? new Date().toISOString()),
      rows.length ? make("ol", ...rows) : make("p", say("desk.no_way")),
    ];
  }
}

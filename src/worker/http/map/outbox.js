// What an inspector has reported and the worker has not answered. It is kept on the phone, and sent in order.

import { Denied, call, givingUpAfter } from "./api.js";
import { asJpeg } from "./photo.js";
import { sayRefusal } from "./words.js";

/**
 * It has either an `alert` or a `command`. Its `id` makes a second copy harmless. `by` is the name of who made it.
 * @typedef {{id: string, by?: string, fleet: string, title: string, alert?: object, photo?: string, photoTries?: number,
 *   command?: Record<string, string>, refusal?: string}} Entry
 */

/** A browser gives a site some 5 MB, and a photo takes 160 KB of that as text. */
export const MOST_WAITING = 20;
const PATIENCE_MS = 30_000;
/** A worker that cannot keep a photo must not keep the truck from coming. */
const PHOTO_TRIES = 3;
const KEY = "inspector-outbox";

export class Outbox {
  constructor() {
    /** @type {Entry[]} */
    this.entries = JSON.parse(localStorage.getItem(KEY) ?? "[]");
    /** The entry that is on its way, and so can no longer be removed. @type {Entry | undefined} */
    this.sending = undefined;
  }

  /** A phone may be shared, and nothing may be sent in another person's name. @param {string} [name] */
  of(name) {
    return this.entries.filter(({ by }) => by === name);
  }

  /** Returns whether it would outlast a reload. @param {Entry} entry */
  add(entry) {
    this.entries.push(entry);
    return this.save();
  }

  /** @param {string} id */
  remove(id) {
    this.entries = this.entries.filter((entry) => entry.id !== id);
    this.save();
  }

  save() {
    try {
      localStorage.setItem(KEY, JSON.stringify(this.entries));
      return true;
    } catch {
      return false;
    }
  }

  /**
   * Sends all of a person's that waits, and throws if the connection fails. What is refused stays, with the reason.
   * @param {string | undefined} name
   * @param {string | null} token
   * @param {(entry: Entry, answer: any) => void} onSent
   */
  async flush(name, token, onSent) {
    for (let entry; (entry = this.of(name).find((own) => !own.refusal)); ) {
      this.sending = entry;
      try {
        const answer = await send(entry, token);
        if (answer.error) entry.refusal = sayRefusal(answer);
        else onSent(entry, answer);
      } catch (error) {
        const isRefused = error instanceof Denied && [400, 403, 404, 422].includes(error.status);
        if (!isRefused) throw error;
        entry.refusal = error.message.trim();
      } finally {
        this.sending = undefined;
      }
      if (entry.refusal) this.save();
      else this.remove(entry.id);
    }
  }
}

/**
 * @param {Entry} entry
 * @param {string | null} token
 */
async function send(entry, token) {
  const post = (/** @type {string} */ route, /** @type {object} */ body) =>
    call(`fleets/${entry.fleet}/${route}`, body, { token, orderId: entry.id, signal: givingUpAfter(PATIENCE_MS) });
  if (entry.command) return post("command", entry.command);
  let photo;
  try {
    photo = entry.photo && (await post("photos", asJpeg(entry.photo))).id;
  } catch (error) {
    if (!(error instanceof Denied)) throw error;
    entry.photoTries = (entry.photoTries ?? 0) + 1;
    if (entry.photoTries < PHOTO_TRIES) throw error;
  }
  return { ...(await post("alert", { ...entry.alert, photo })), hasLostPhoto: Boolean(entry.photo && !photo) };
}

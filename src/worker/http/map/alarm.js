// Tells the dispatcher by a sound and a notification when something new needs a person.

import { byId } from "./dom.js";
import { tell } from "./notice.js";
import { say, sayCode } from "./words.js";

/** @import {Status} from "./api.js" */

/** A trouble that comes and goes sounds again only once it has been away for this long, on the fleet's clock. */
const FORGOTTEN_AFTER_MS = 900_000;
/** In hertz, and in seconds. */
const TONES = [880, 660];
const TONE_LENGTH = 0.22;
const LINES_SHOWN = 4;

export class Alarm {
  constructor() {
    this.isOn = localStorage.getItem("alarm") === "on";
    /** When each trouble was last seen; absent until the first status. @type {Map<string, number> | undefined} */
    this.known = undefined;
    /** @type {AudioContext | undefined} */
    this.audio = undefined;
    // A browser plays no sound on a page that nobody has touched since it was loaded.
    for (const event of ["click", "keydown"]) document.addEventListener(event, () => this.wake());
    this.wake();
  }

  wake() {
    byId("notify").ariaPressed = String(this.isOn);
    if (this.isOn) void (this.audio ??= new AudioContext()).resume();
  }

  async toggle() {
    this.isOn = !this.isOn;
    localStorage.setItem("alarm", this.isOn ? "on" : "off");
    this.wake();
    if (!this.isOn) return;
    this.sound();
    const permission = await window.Notification?.requestPermission();
    tell(say(permission === "granted" ? "desk.notify_on" : "desk.notify_sound_only"));
  }

  /** What is there when the page is opened is on the screen, and makes no sound. @param {Status} status */
  follow({ concerns = [], time }) {
    const now = Date.parse(time);
    const known = new Map([...(this.known ?? [])].filter(([, seen]) => now - seen <= FORGOTTEN_AFTER_MS));
    const news = this.known ? concerns.filter(({ code, subject }) => !known.has(`${code} ${subject}`)) : [];
    for (const { code, subject } of concerns) known.set(`${code} ${subject}`, now);
    this.known = known;
    document.title = concerns.length ? `(${concerns.length}) Dynamix` : "Dynamix";
    byId("muted").hidden = !this.isOn || this.audio?.state === "running";
    if (news.length) this.raise(news.map((concern) => sayCode("concern", concern.code === "haze" && concern.name ? { ...concern, code: "haze_with_programme" } : concern)));
  }

  /** @param {string[]} lines */
  raise(lines) {
    if (!this.isOn) return;
    this.sound();
    if (window.Notification?.permission !== "granted") return;
    const more = lines.length > LINES_SHOWN ? [say("concern.more", lines.length - LINES_SHOWN)] : [];
    try {
      new Notification("Dynamix", { body: [...lines.slice(0, LINES_SHOWN), ...more].join("\n") }).onclick = () => window.focus();
    } catch {
      // The browsers of phones let only a service worker show one. The sound has to do there.
    }
  }

  sound() {
    const { audio } = this;
    if (!audio) return;
    TONES.forEach((frequency, index) => {
      const tone = new OscillatorNode(audio, { frequency });
      tone.connect(new GainNode(audio, { gain: 0.25 })).connect(audio.destination);
      tone.start(audio.currentTime + index * TONE_LENGTH);
      tone.stop(audio.currentTime + (index + 1) * TONE_LENGTH);
    });
  }
}

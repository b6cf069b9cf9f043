// Makes a photo small enough to send, and shows one that was sent.

import { request } from "./api.js";
import { ask, byId } from "./dom.js";

/** The worker takes 120 KiB. */
const LARGEST_BYTES = 120 * 1024;
const LARGEST_FILE = 40e6;
/** In pixels, along the longer side. Each is tried in turn. */
const SIDES = [1280, 1024, 800, 640, 480, 320];
const QUALITY = 0.7;

/** @type {(blob: Blob) => Promise<string>} */
const asDataUrl = (blob) =>
  new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(String(reader.result));
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(blob);
  });

/** @param {string} dataUrl */
export function asJpeg(dataUrl) {
  const bytes = Uint8Array.from(atob(dataUrl.split(",")[1]), (letter) => letter.charCodeAt(0));
  return new Blob([bytes], { type: "image/jpeg" });
}

/**
 * Drawing it anew also drops what the camera has written into the file, such as the phone's model.
 * @param {File} file
 * @returns {Promise<string>} A JPEG as a data URL, which can be stored as text.
 */
export async function shrink(file) {
  if (file.size > LARGEST_FILE) throw new RangeError("the file is too large");
  const image = new Image();
  image.src = await asDataUrl(file);
  await image.decode();
  for (const side of SIDES) {
    const scale = Math.min(1, side / Math.max(image.width, image.height));
    const canvas = document.createElement("canvas");
    canvas.width = Math.max(1, Math.round(image.width * scale));
    canvas.height = Math.max(1, Math.round(image.height * scale));
    canvas.getContext("2d")?.drawImage(image, 0, 0, canvas.width, canvas.height);
    const dataUrl = canvas.toDataURL("image/jpeg", QUALITY);
    if (asJpeg(dataUrl).size <= LARGEST_BYTES) return dataUrl;
  }
  throw new RangeError("the photo cannot be made small enough");
}

/**
 * An image's address can carry no token, so the photo is fetched first.
 * @param {string} path
 * @param {{token?: string | null}} [options]
 */
export async function showPhoto(path, options) {
  const response = await request(path, undefined, options);
  byId("photo-image").setAttribute("src", await asDataUrl(await response.blob()));
  await ask("photo");
}

// A service worker, so that the driver's page opens again with no connection. The network always comes first.

const worker = /** @type {any} */ (self);

worker.addEventListener("install", () => worker.skipWaiting());
worker.addEventListener("activate", (/** @type {any} */ event) => event.waitUntil(worker.clients.claim()));
worker.addEventListener("fetch", (/** @type {any} */ event) => {
  if (event.request.method === "GET") event.respondWith(answer(event.request));
});

/** @param {Request} request */
async function answer(request) {
  const [cache, key] = [await caches.open("dynamix"), request.url.split("#")[0]];
  const response = await fetch(key, { signal: AbortSignal.timeout(5000) }).catch(() => undefined);
  if (!response?.ok) return (await cache.match(key)) ?? response ?? Response.error();
  await cache.put(key, response.clone());
  return response;
}

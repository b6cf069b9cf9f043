// A service worker, so that a phone's page opens again with no connection. The network always comes first.

const worker = /** @type {any} */ (self);

worker.addEventListener("install", () => worker.skipWaiting());
worker.addEventListener("activate", (/** @type {any} */ event) => event.waitUntil(worker.clients.claim()));
worker.addEventListener("fetch", (/** @type {any} */ event) => {
  // The fleet's data is never kept here, because an old answer would pass for a new one.
  if (event.request.method === "GET" && event.request.url.startsWith(worker.registration.scope)) event.respondWith(answer(event.request));
});

/** @param {Request} request */
async function answer(request) {
  const [cache, key] = [await caches.open("dynamix"), request.url.split("#")[0]];
  const patience = new AbortController();
  setTimeout(() => patience.abort(), 5000);
  const response = await fetch(key, { signal: patience.signal }).catch(() => undefined);
  if (!response?.ok) return (await cache.match(key)) ?? response ?? Response.error();
  await cache.put(key, response.clone());
  return response;
}

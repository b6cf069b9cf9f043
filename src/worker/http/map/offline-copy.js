// Has the service worker keep a copy of a phone's page, so that it opens with no connection.

export function keepOfflineCopy() {
  // What came before the service worker was there is asked for again, through it.
  navigator.serviceWorker?.addEventListener("controllerchange", askAgain);
  navigator.serviceWorker?.register("offline.js").catch(() => {});
}

function askAgain() {
  const files = performance.getEntriesByType("resource").map(({ name }) => name).filter((name) => name.includes("/map/"));
  [location.href, ...files].forEach((file) => fetch(file).catch(() => {}));
}

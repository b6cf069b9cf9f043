// Keeps the fleet and the view in the page's address, so that a reload or a colleague's link shows the same.

/** @import {Chart} from "./chart.js" */

export const fleetInAddress = () => new URLSearchParams(location.search).get("fleet");

/** The page is loaded anew, so that nothing of one fleet is ever shown as another's. @param {string} id */
export function goToFleet(id) {
  const query = new URLSearchParams(location.search);
  query.set("fleet", id);
  location.assign(`?${query}`);
}

/** The view stands after the `#`, as longitude, latitude and metres to a pixel. @param {Chart} chart */
export function noteView({ view, projection }) {
  const [lon, lat] = projection.unproject([view.at.x, view.at.y]);
  const hash = `#${lon.toFixed(6)},${lat.toFixed(6)},${view.at.scale.toPrecision(4)}`;
  if (!view.isMoving && hash !== location.hash) history.replaceState(null, "", hash);
}

/** @param {Chart} chart */
export function restoreView({ view, projection }) {
  const [lon, lat, scale] = location.hash.slice(1).split(",").map(Number);
  if (Math.abs(lon) <= 180 && Math.abs(lat) < 90 && scale > 0) view.goTo(projection.project([lon, lat]), scale);
}

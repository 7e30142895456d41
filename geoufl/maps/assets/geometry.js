// Shapes are kept in Web Mercator, with the world one unit across. Beyond 180 degrees, x simply runs on.

const RADIANS = Math.PI / 180;
const LAST_LATITUDE = 85.05;
// A great circle looks smooth when drawn in steps of this angle.
const ARC_STEP = 1 * RADIANS;

const worldX = (lon) => lon / 360 + 0.5;

function worldY(lat) {
  const drawn = clamp(lat, -LAST_LATITUDE, LAST_LATITUDE);
  return 0.5 - Math.asinh(Math.tan(drawn * RADIANS)) / (2 * Math.PI);
}

const drawnAt = (lon, lat) => L.latLng(clamp(lat, -LAST_LATITUDE, LAST_LATITUDE), lon);

function unitVector(lon, lat) {
  const ring = Math.cos(lat * RADIANS);
  return [ring * Math.cos(lon * RADIANS), ring * Math.sin(lon * RADIANS), Math.sin(lat * RADIANS)];
}

// The shortest way between two places as x, y, x, y. It never jumps, so it may end a whole turn from toLon.
function greatCircle(fromLon, fromLat, toLon, toLat) {
  const from = unitVector(fromLon, fromLat);
  const to = unitVector(toLon, toLat);
  const angle = Math.acos(clamp(from[0] * to[0] + from[1] * to[1] + from[2] * to[2], -1, 1));
  // Opposite places have no one shortest way.
  const steps = Math.sin(angle) < 1e-6 ? 1 : Math.ceil(angle / ARC_STEP);
  const path = [worldX(fromLon), worldY(fromLat)];
  const reach = (lon, lat) => {
    const x = worldX(lon);
    path.push(x + Math.round(path[path.length - 2] - x), worldY(lat));
  };
  for (let step = 1; step < steps; step++) {
    const behind = Math.sin(angle * (1 - step / steps));
    const ahead = Math.sin((angle * step) / steps);
    const [x, y, z] = from.map((part, axis) => behind * part + ahead * to[axis]);
    reach(Math.atan2(y, x) / RADIANS, Math.atan2(z, Math.hypot(x, y)) / RADIANS);
  }
  reach(toLon, toLat);
  return path;
}

const clamp = (value, least, most) => Math.max(least, Math.min(most, value));
const largest = (numbers) => numbers.reduce((most, number) => Math.max(most, number), 0);

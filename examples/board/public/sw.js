// Keeps the page itself, and who is signed in, for a reload with no server. `localFirst` keeps the data.
const KEPT = ["/", "/app.js", "/style.css", "/icon.svg", "/auth/me"];
const PATIENCE_MS = 3_000;

async function fetchAndKeep(path) {
  const response = await fetch(path);
  if (!response.ok) throw new Error(`${path} has status ${response.status}.`);
  await (await caches.open("page")).put(path, response.clone());
  return response;
}

async function freshOrKept(path) {
  const fresh = fetchAndKeep(path);
  const late = new Promise((resolve) => setTimeout(resolve, PATIENCE_MS));
  return await Promise.race([fresh, late]).catch(() => {}) ?? await caches.match(path) ?? fresh;
}

addEventListener("install", (event) => event.waitUntil(Promise.all(KEPT.map(fetchAndKeep))));

addEventListener("fetch", (event) => {
  const { pathname } = new URL(event.request.url);
  if (KEPT.includes(pathname)) event.respondWith(freshOrKept(pathname));
});

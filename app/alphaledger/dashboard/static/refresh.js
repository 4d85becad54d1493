// Keeps a page current. Only the parts marked data-live that have changed are swapped, and the
// reader's scroll position, focus, selection and typing stay as they are.
const EVERY_MS = 5000;
const main = document.querySelector("main");
const status = document.getElementById("refresh");
const regionsOf = (root) => [...root.querySelectorAll("[data-live]")];
const ids = (root) => regionsOf(root).map((region) => region.id).join();

function swap(region, fresh) {
  const focused = region.contains(document.activeElement) ? document.activeElement : null;
  const scrolled = [...region.querySelectorAll(".scroll[id]")].map((box) => [box.id, box.scrollTop]);
  region.replaceChildren(...fresh.childNodes);
  for (const [id, top] of scrolled) document.getElementById(id)?.scrollTo({ top });
  if (focused) twinOf(focused, region)?.focus({ preventScroll: true });
}

function twinOf(element, region) {
  if (element.id) return document.getElementById(element.id);
  return [...region.querySelectorAll("a")].find((link) => link.href === element.href);
}

// What the reader is looking at: the first card or row of tests that begins within the window.
function landmark() {
  const inView = (element) => element.offsetHeight && element.getBoundingClientRect().top >= 0;
  const element = [...main.querySelectorAll("section.card, .streams h2 a, #test-table a.test")].find(inView);
  if (!scrollY || !element) return null;
  return { element, region: element.closest("[data-live]"), top: element.getBoundingClientRect().top };
}

function show(fresh) {
  if (ids(fresh) !== ids(main)) return location.reload(); // The stream has had its first test.
  const place = landmark();
  const selection = getSelection();
  let complete = true;
  for (const next of regionsOf(fresh)) {
    const region = document.getElementById(next.id);
    for (const fold of next.querySelectorAll("details[id]")) fold.open = document.getElementById(fold.id)?.open ?? false;
    if (region.innerHTML === next.innerHTML) continue;
    if (!selection.isCollapsed && selection.containsNode(region, true)) complete = false;
    else swap(region, next);
  }
  if (complete && fresh.dataset.state) main.dataset.state = fresh.dataset.state;
  document.dispatchEvent(new Event("refreshed"));
  const same = place && (place.element.isConnected ? place.element : twinOf(place.element, place.region));
  if (same) scrollBy(0, same.getBoundingClientRect().top - place.top);
}

async function refresh() {
  let trouble = "";
  try {
    const response = await fetch(location.href, { headers: { "X-Shown-State": main.dataset.state ?? "" } });
    if (response.redirected) trouble = "You are signed out, so this page has stopped updating. Reload it to sign in.";
    else if (!response.ok) throw new Error(response.statusText);
    else if (response.status !== 204) {
      show(new DOMParser().parseFromString(await response.text(), "text/html").querySelector("main"));
    }
  } catch {
    trouble = "The service is not answering, so this page may be out of date. Still trying.";
  }
  if (status.textContent !== trouble) status.textContent = trouble;
  status.classList.toggle("stale", Boolean(trouble));
}

async function tick() {
  if (!document.hidden) await refresh();
  setTimeout(tick, EVERY_MS);
}

setTimeout(tick, EVERY_MS);

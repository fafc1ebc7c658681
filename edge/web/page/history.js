// Searches the door's past events, newest first.

import { ask, byId, clock, eventRow, put } from "./parts.js";

const PAGE_EVENTS = 20;
const form = byId("history-form");
let latestSearch = 0;
let onward = null; // the query for the next older events

function filters() {
  const { text, day } = form.elements;
  const query = { text: text.value, newest_first: true };
  if (!day.value) return query;
  const at = (time) => new Date(`${day.value}T${time}`).toISOString();
  return { ...query, since: at("00:00:00"), until: at("23:59:59.999") };
}

function rowOf(event) {
  return eventRow(event, `${new Date(event.time).toLocaleDateString()}\n${clock(event.time)}`);
}

async function showMore(query) {
  const search = ++latestSearch;
  byId("history-more").hidden = true;
  put(byId("history-note"), "Searching…", "quiet");
  try {
    // The door breaks a long search into pieces, so a short page need not be the last.
    for (let wanted = PAGE_EVENTS; query && wanted > 0; ) {
      const page = await ask(`events?${new URLSearchParams({ ...query, limit: wanted })}`);
      if (search !== latestSearch) return;
      byId("history").append(...page.events.map(rowOf));
      wanted -= page.events.length;
      query = "next" in page ? { ...query, before: page.next } : null;
    }
    put(byId("history-note"), byId("history").children.length ? "" : "Nothing was found.");
  } catch (error) {
    if (search !== latestSearch) return;
    put(byId("history-note"), error.message, "bad");
  }
  onward = query;
  byId("history-more").hidden = !onward;
}

form.addEventListener("submit", (submit) => {
  submit.preventDefault();
  byId("history").replaceChildren();
  byId("history-csv").href = `events.csv?${new URLSearchParams({ ...filters(), limit: 1000 })}`;
  showMore(filters());
});
byId("history-more").addEventListener("click", () => showMore(onward));

// Shows how a shipment stands, and closes it.

import { byId, counted, element, fill, joined, post, put, several } from "./parts.js";
import { showForm } from "./shipment-form.js";

let shown = null;

function unknownsInWords({ unread, unread_tags, doubtful, interruptions }) {
  return [
    several(unread, "unread load", "unread loads"),
    several(unread_tags, "further tag not read", "further tags not read"),
    several(doubtful - interruptions, "doubtful passage", "doubtful passages"),
    several(interruptions, "gap in watching", "gaps in watching"),
  ].filter(Boolean);
}

function itemRow({ id, name, more, words }) {
  if (words) return element("li", "", words);
  if (more) return element("li", "quiet", `and ${counted(more)} more`);
  return element("li", "", element("b", "", name ?? id), " ", element("span", "quiet", name ? id : ""));
}

function verdict({ state, complete, missing, unexpected }, unknown) {
  if (unexpected.count) return [unexpected.count > 1 ? "Wrong loads" : "Wrong load", "bad"];
  if (complete) return ["Complete", "good"];
  if (missing.count && state !== "open") return ["Incomplete", "warn"];
  const left = [missing.count && `${counted(missing.count)} to go`, unknown && `${counted(unknown)} to check`];
  return [joined(...left), unknown ? "warn" : ""];
}

function showTally(key, total, { count, rows }, lines = []) {
  const [, figure, list] = byId(key).children;
  const rest = count > rows.length ? [{ more: count - rows.length }] : [];
  byId(key).classList.toggle("some", total > 0);
  put(figure, counted(total));
  fill(list, [...lines.map((words) => ({ words })), ...rows, ...rest], itemRow);
}

export function showShipment({ shipment, max_list_bytes, tells_direction }) {
  shown = shipment;
  const isOpen = shipment?.state === "open";
  byId("shipment").hidden = !shipment;
  byId("shipment-close").hidden = !(isOpen && max_list_bytes);
  showForm(isOpen ? 0 : max_list_bytes, tells_direction);
  if (!shipment) return;
  const unknown = shipment.unread + shipment.unread_tags + shipment.doubtful;
  byId("shipment").className = shipment.state;
  put(byId("shipment-name"), joined(shipment.shipment, !isOpen && "closed"));
  put(byId("shipment-verdict"), ...verdict(shipment, unknown));
  for (const key of ["seen", "missing", "unexpected"]) showTally(key, shipment[key].count, shipment[key]);
  byId("unknown").hidden = !unknown;
  showTally("unknown", unknown, shipment.doubtful_ids, unknownsInWords(shipment));
}

byId("shipment-close").addEventListener("click", () => {
  const { shipment, missing, unexpected } = shown;
  const faults = [`${counted(missing.count)} missing`, `${counted(unexpected.count)} unexpected`];
  if (confirm(`Close ${shipment}, with ${[...faults, ...unknownsInWords(shown)].join(", ")}?`)) {
    put(byId("close-error"), "");
    post("shipment/close", { shipment }).catch((error) => put(byId("close-error"), error.message));
  }
});

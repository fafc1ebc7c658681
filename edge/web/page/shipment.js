// Shows how a shipment stands, and opens and closes one.

import { ask, byId, counted, element, fill, joined, put } from "./parts.js";

const UPLOAD_MS = 60000;
const form = byId("shipment-form");
let shown = null;
let maxBytes = 0;

function itemRow({ id, name, more }) {
  if (more) return element("li", "quiet", `and ${counted(more)} more`);
  return element("li", "", element("b", "", name ?? id), " ", element("span", "quiet", name ? id : ""));
}

function verdict({ state, missing, unexpected }) {
  if (unexpected.count) return [unexpected.count > 1 ? "Wrong loads" : "Wrong load", "bad"];
  if (!missing.count) return ["Complete", "good"];
  return state === "open" ? [`${counted(missing.count)} to go`, ""] : ["Incomplete", "warn"];
}

export function showShipment({ shipment, max_list_bytes }) {
  [shown, maxBytes] = [shipment, max_list_bytes];
  const isOpen = shipment?.state === "open";
  byId("shipment").hidden = !shipment;
  byId("shipment-close").hidden = !(isOpen && maxBytes);
  form.hidden = isOpen || !maxBytes;
  if (!shipment) return;
  byId("shipment").className = shipment.state;
  put(byId("shipment-name"), joined(shipment.shipment, !isOpen && "closed"));
  put(byId("shipment-verdict"), ...verdict(shipment));
  for (const key of ["seen", "missing", "unexpected"]) {
    const { count, rows } = shipment[key];
    const [, figure, list] = byId(key).children;
    byId(key).classList.toggle("some", count > 0);
    put(figure, counted(count));
    fill(list, count > rows.length ? [...rows, { more: count - rows.length }] : rows, itemRow);
  }
}

async function change(action, query, body, errorNode) {
  put(errorNode, "");
  try {
    if (body?.size > maxBytes) throw new Error(`A list may have at most ${maxBytes / 1e6} MB.`);
    const options = { method: "POST", headers: { "X-Echodock-Page": "1" }, body };
    await ask(`shipment/${action}?${new URLSearchParams(query)}`, options, UPLOAD_MS);
    form.reset();
    scrollTo(0, 0);
  } catch (error) {
    put(errorNode, error.message);
  }
}

form.addEventListener("submit", (submit) => {
  submit.preventDefault();
  const { list, ...query } = Object.fromEntries(new FormData(form));
  query.shipment = query.shipment.trim() || list.name.replace(/\.\w+$/, "");
  change("open", { ...query, file: list.name }, list, byId("open-error"));
});

byId("shipment-close").addEventListener("click", () => {
  const { shipment, missing, unexpected } = shown;
  const faults = `${counted(missing.count)} missing and ${counted(unexpected.count)} unexpected`;
  if (confirm(`Close ${shipment}, with ${faults}?`)) {
    change("close", { shipment }, null, byId("close-error"));
  }
});

"""What a door exchanges with other systems, beside its own events.

Going out are EPCIS events (`epcis`, `gs1`) and Home Assistant's discovery (`home_assistant`).
Coming in are lists of tags, as CSV or xlsx. For those, start at `items` and then `item_file`.
Shipments' lists share `id_cells`, `workbook` and the `list_` modules.
"""

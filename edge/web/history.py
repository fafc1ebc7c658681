"""The routes that give past events and shipments."""

from urllib.parse import urlencode

from dsp.errors import InputError
from edge.outbox.history import History, Query
from edge.outbox.spreadsheet import csv_lines
from edge.web.messages import Request, Response, json_response

_MAX_SUMMARIES = 10  # each may list 10,000 IDs


def history_response(history: History, request: Request) -> Response:
    """InputError for a bad parameter, and HistoryError if the history cannot be read."""
    if request.path == "/shipments":
        if request.query.keys() - {"shipment"}:
            raise InputError("the only parameter is shipment")
        summaries = history.summaries(request.query.get("shipment"), _MAX_SUMMARIES)
        return json_response({"shipments": summaries})
    query = Query.checked(request.query)
    page = history.page(query)
    headers, more = {}, ""
    if page.next is not None:
        onward = {**request.query, "before" if query.newest_first else "after": page.next}
        headers["Link"] = f'<{request.path[1:]}?{urlencode(onward)}>; rel="next"'
        more = f',"next":{page.next}'
    if request.path == "/events.csv":
        headers["Content-Disposition"] = 'attachment; filename="events.csv"'
        text, kind = "".join(csv_lines(page.events)), "text/csv; charset=utf-8"
    else:  # the events are JSON already, and go out as they were published
        text, kind = f'{{"events":[{",".join(page.payloads)}]{more}}}', "application/json"
    return Response(text.encode(), kind, headers=headers)

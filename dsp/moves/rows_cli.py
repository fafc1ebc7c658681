"""More rows of the table of moves."""

MOVES: dict[str, str] = {
    "edge.cli.trace_plots:Panel": "edge.plots.traces:TitledPlot",
    "edge.feeds.item_file:id_in": "edge.feeds.id_cells:id_in",
    "edge.planning.crowding_scene:Scene": "edge.planning.crowding_scene:CrowdingScene",
    "edge.web.messages:parse_head": "edge.web.retired:parse_head",
}

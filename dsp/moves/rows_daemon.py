"""More rows of the table of moves."""

MOVES: dict[str, str] = {
    "dsp.uwb.live.empty_door:Background(laps)": "sweeps",
    "dsp.uwb.live.empty_door:Background.of(laps)": "sweeps",
    "dsp.uwb.live.empty_door:EmptyDoor.follow(lap)": "sweep",
    "dsp.uwb.live.empty_door:EmptyDoor.matches(lap)": "sweep",
    "dsp.uwb.live.empty_door:EmptyDoor.matches_earlier(lap)": "sweep",
    "dsp.uwb.live.empty_door:EmptyDoor.revert(lap)": "sweep",
    "dsp.uwb.live.empty_door:EmptyDoor.still_s(lap)": "sweep",
    "dsp.uwb.live.sweep_assembly:passage_from(laps)": "sweeps",
    "dsp.uwb.live.sweep_assembly:sweeps_from(laps)": "sweeps",
    "edge.outbox.store:Store.totals": "edge.retired:store_totals",
    "edge.outbox.store:Store.write": "edge.retired:store_write",
    "edge.outbox.store:is_damage": "edge.outbox.database:is_damage",
    "edge.shipments.list_file:read_list": "edge.retired:read_list",
}

"""MQTT, for the door that publishes and for the commands that subscribe.

Start at `publisher`. It gets a `session` from the `dialler`, and sends its `feeds` through a
`window`. `commands` answers requests. The other side is `subscriber`, with `sequence` and `gaps`.
"""

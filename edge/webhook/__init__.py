"""Events by HTTP POST, for systems that do not speak MQTT.

Start at `poster`, which takes batches from the outbox and sends their `bodies` to the `endpoint`.
"""

"""Events by HTTP POST, for systems that do not speak MQTT."""

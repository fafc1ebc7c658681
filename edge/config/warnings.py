"""What a configuration may do but probably should not. Logged at start, and shown by `doctor`."""

from collections.abc import Callable, Iterable, Iterator

from edge.config.loading import Config


def _topic_warnings(config: Config) -> Iterator[str]:
    if "." in config.topic:
        yield (
            f"RabbitMQ would turn the topic {config.topic} into {config.topic.replace('.', '/')}: "
            "with that broker, keep dots out of reader.name and mqtt.topic_root"
        )


_SOURCES: tuple[Callable[[Config], Iterable[str]], ...] = (_topic_warnings,)


def config_warnings(config: Config) -> list[str]:
    """Each says what is wrong and what to do."""
    return [warning for source in _SOURCES for warning in source(config)]

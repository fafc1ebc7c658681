"""What a configuration may do but probably should not. Logged at start, and shown by `doctor`."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from urllib.parse import urlsplit

from dsp.errors import InputError
from edge.config.loading import Config
from edge.door.warnings import door_warnings


def _topic_warnings(config: Config) -> Iterator[str]:
    if config.mqtt.enabled and "." in config.topic:
        yield (
            f"RabbitMQ would turn the topic {config.topic} into {config.topic.replace('.', '/')}: "
            "with that broker, keep dots out of reader.name and mqtt.topic_root"
        )


def _receiver_warnings(config: Config) -> Iterator[str]:
    if not config.mqtt.enabled:
        if not config.webhook.url:
            yield "there is neither a broker nor a webhook, so events go to the history alone"
        if config.commands.enabled or config.home_assistant.enabled:
            yield "commands and Home Assistant need a broker: take out mqtt.enabled = false"
    address, proxy = urlsplit(config.webhook.url or ""), urlsplit(config.webhook.proxy or "")
    hosts = filter(None, [address.hostname, proxy.hostname])
    is_local = all(re.fullmatch(r"localhost|127\.[\d.]+|::1", host) for host in hosts)
    with suppress(InputError):  # the webhook itself refuses a token that it cannot read
        if address.scheme == "http" and not is_local and config.webhook.read_token():
            yield "the webhook's token crosses the network in the clear: use https in webhook.url"
    if proxy.password:
        yield "webhook.proxy holds a password, which backups will too: use proxy_password_file"


def _door_warnings(config: Config) -> list[str]:
    """EPCIS identifiers are checked too if only the webhook sends EPCIS events."""
    if config.webhook.format == "epcis":
        config = replace(config, epcis=config.epcis.but(enabled=True))
    return door_warnings(config)


def config_warnings(config: Config) -> list[str]:
    """Each says what is wrong and what to do."""
    return [*_topic_warnings(config), *_receiver_warnings(config), *_door_warnings(config)]

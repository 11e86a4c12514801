"""The link and the stream for each medium. Its libraries are loaded only when it is used."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from dryerdaq.drivers.config import BusConfig
from dryerdaq.drivers.instrument import Instrument
from dryerdaq.drivers.links.fetched import Fetcher, Fetches, Files
from dryerdaq.drivers.links.line import Line, with_factory_settings
from dryerdaq.drivers.links.line_stream import LineStream
from dryerdaq.drivers.links.link import Link, Trace
from dryerdaq.drivers.links.stream import Stream
from dryerdaq.drivers.protocol import Query
from dryerdaq.drivers.readings import Readings


def link_for(
    config: BusConfig, instruments: Sequence[Instrument], trace: Trace | None = None
) -> Link:
    """Nothing is opened yet."""
    if config.medium == "mqtt":
        from dryerdaq.drivers.links.broker import Broker

        return Broker(config, trace)
    if config.medium == "http":
        from dryerdaq.drivers.links.web import WebServer

        return WebServer(config, trace)
    if config.medium == "file":
        return Files(config, trace)
    return Line(with_factory_settings(config, instruments), trace)


def stream_for(link: Link, instrument: Instrument, queries: Sequence[Query]) -> Stream[Any]:
    if isinstance(link, Line):
        return LineStream(link, instrument, queries)
    if isinstance(link, Fetcher):
        return Fetches(link, instrument, queries)
    from dryerdaq.drivers.links.broker import Broker, Messages

    assert isinstance(link, Broker)
    return Messages(link, instrument, queries)


def reader_for(
    link: Link, instrument: Instrument, queries: Sequence[Query]
) -> Callable[[], Readings]:
    """A function that reads each channel once, for use without a bus's thread."""
    if isinstance(link, Line) and not instrument.protocol.piecemeal:
        return partial(link.poll, instrument, queries)
    return stream_for(link, instrument, queries).read_all

"""The embedded queue: kombu's folder of messages, made safe for processes that share it."""

import logging
import time
import uuid
from pathlib import Path
from typing import Any

from kombu.exceptions import ChannelError
from kombu.transport import filesystem, virtual
from kombu.utils.json import dumps

logger = logging.getLogger(__name__)


class Channel(filesystem.Channel):
    # Without fanout, routes stay in memory instead of in a file that others may find half written.
    supports_fanout = False
    get_table = virtual.Channel.get_table  # type: ignore[assignment]

    def _put(self, queue: str, payload: Any, **kwargs: Any) -> None:  # type: ignore[override]
        """A message gets its name only once it is whole, because a worker takes it at once."""
        name = f"{time.monotonic_ns() // 10**6}_{uuid.uuid4()}.{queue}.msg"
        partial = Path(self.data_folder_out, f"{name}.part")
        try:
            partial.write_text(dumps(payload), encoding="utf-8")
            partial.replace(partial.with_name(name))
        except OSError as fault:
            raise ChannelError(f"Cannot write {partial}") from fault

    def _get(self, queue: str, timeout: float | None = None) -> Any:
        """Drops a damaged message. Its job is stored, so the scheduler queues it again."""
        while True:
            try:
                return super()._get(queue)
            except ValueError:
                logger.warning("A damaged message was taken out of the queue.")


class Transport(filesystem.Transport):
    Channel = Channel

"""The embedded queue: kombu's folder of messages, made safe for processes that share it."""

import logging
import time
import uuid
from contextlib import suppress
from pathlib import Path
from queue import Empty
from typing import Any

from kombu.exceptions import ChannelError
from kombu.transport import filesystem, virtual
from kombu.utils.json import dumps, loads

logger = logging.getLogger(__name__)


class Channel(filesystem.Channel):
    # Without fanout, routes stay in memory instead of in a file that others may find half written.
    supports_fanout = False
    get_table = virtual.Channel.get_table  # type: ignore[assignment]

    def _put(self, queue: str, payload: Any, **kwargs: Any) -> None:  # type: ignore[override]
        """A message gets its name only once it is whole, because a worker takes it at once."""
        name = f"{time.time_ns() // 10**6}_{uuid.uuid4()}.{queue}.msg"
        partial = Path(self.data_folder_out, f"{name}.part")
        try:
            partial.write_text(dumps(payload), encoding="utf-8")
            partial.replace(partial.with_name(name))
        except OSError as fault:
            raise ChannelError(f"Cannot write {partial}") from fault

    def _get(self, queue: str, timeout: float | None = None) -> Any:
        """The oldest message. Of two workers that read the same, the one that deletes it has it."""
        for path in sorted(Path(self.data_folder_in).glob(f"*.{queue}.msg")):
            try:
                payload = loads(path.read_bytes())
                # Raises for whatever is JSON, but no message.
                self.Message(payload, channel=self).decode()
                path.unlink()
            except FileNotFoundError:
                continue
            except Exception:
                _set_aside(path)
            else:
                return payload
        raise Empty


def _set_aside(path: Path) -> None:
    """Nothing is lost: a job is stored, so the scheduler queues it again."""
    aside = path.parent / "damaged"
    with suppress(OSError):
        aside.mkdir(exist_ok=True)
        path.replace(aside / path.name)
        logger.warning("A damaged message was moved to %s.", aside)


class Transport(filesystem.Transport):
    Channel = Channel

from pathlib import Path

import kombu
import pytest

from heatutility.running.queue import Transport


@pytest.fixture
def queue(tmp_path):
    folders = {"data_folder_in": tmp_path, "data_folder_out": tmp_path}
    with kombu.Connection(transport=Transport, transport_options=folders) as connection:
        yield connection.SimpleQueue("work")


def test_a_worker_cannot_take_a_message_that_is_still_being_written(queue, monkeypatch):
    write = Path.write_text
    waiting_meanwhile = []

    def write_slowly(path, text, **options):
        path.touch()
        waiting_meanwhile.append(queue.qsize())
        write(path, text, **options)

    monkeypatch.setattr(Path, "write_text", write_slowly)
    queue.put({"job": 1})
    assert waiting_meanwhile == [0]
    assert queue.get_nowait().payload == {"job": 1}


@pytest.mark.parametrize(
    "content", [b"", b"\xff\0", b"{}", b"[1]", b'{"body": 5, "properties": 1}']
)
def test_a_damaged_message_is_set_aside_and_does_not_stop_the_next(queue, tmp_path, content):
    (tmp_path / "0_bad.work.msg").write_bytes(content)
    queue.put({"job": 1})
    assert queue.get_nowait().payload == {"job": 1}
    assert list(tmp_path.rglob("*.msg")) == [tmp_path / "damaged" / "0_bad.work.msg"]

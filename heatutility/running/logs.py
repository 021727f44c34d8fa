"""Logs say where something failed, but not with which data."""

import logging
import traceback


class WithoutData(logging.Formatter):
    """An exception's message can quote a name or an IBAN, so only its type and place are kept."""

    def format(self, record: logging.LogRecord) -> str:
        fault = record.exc_info[1] if record.exc_info else None
        if not fault:
            return super().format(record)
        bare_record = logging.makeLogRecord(vars(record) | {"exc_info": None, "exc_text": None})
        message = super().format(bare_record).replace(repr(fault), "…")
        first_line, _, _ = message.partition("\n")
        frames = "".join(traceback.format_tb(fault.__traceback__))
        return f"{first_line}\nTraceback:\n{frames}{type(fault).__name__}"

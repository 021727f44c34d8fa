"""Numbers, periods, calendars and refusals: plain values that need no database."""

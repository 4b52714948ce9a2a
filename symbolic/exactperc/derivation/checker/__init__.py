"""The witness behind ``verify``. It shares no formula with the processes or their leaves."""

"""People and their visits: one SQLite file, and a folder of recordings for each person."""

from emg_stream.clinic.store.database import StoreError
from emg_stream.clinic.store.store import Store, file_stem
from emg_stream.clinic.store.visits import Arrival

__all__ = ["Arrival", "Store", "StoreError", "file_stem"]

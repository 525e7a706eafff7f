"""Write the shipped files again, after a change to the program."""

from pathlib import Path

from wdnvv_core.examples.town.model import town_files

for name, text in town_files().items():
    (Path(__file__).parent / name).write_bytes(text.encode())

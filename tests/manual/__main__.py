from tests.manual.pages import DOCS, GENERATED

for name, write in GENERATED.items():
    (DOCS / name).write_text(write(), "utf-8", newline="\n")

"""A small model with every kind of record, none of them tidy enough to read without a choice."""

from tests.networks import base_with

FILES = {
    "network": ("small town.inp", base_with("", "Duration 0", "Duration 24:00\n[PATTERNS]\n1 0.5 1 1.6 1.2")),
    "valves": (
        "valves.csv",
        "id,link,node\nV1,P1,J1\nV2,P2,J1\nV3,P2,J2\nV4,P4,J1\nV5,P9,J6\nV6,P7,J5\nV7,P3,J3\n",
    ),
    "register": (
        "register.csv",
        "id,material,installed,Quote\n"
        + "".join(f"P{k},{'CI' if k % 2 else 'PE'},{1940 + 7 * k},{3000 + 410 * k}\n" for k in range(1, 10)),
    ),
    "customers": (
        "customers.csv",
        "id,node,critical,name\n"
        + "".join(f"C{k},J{1 + k % 7},{'yes' if k == 6 else 'no'},Private{k}\n" for k in range(30)),
    ),
    "breaks": (
        "breaks.csv",
        "pipe,date\n"
        + "".join(f"P{(3, 9, 5, 9)[k % 4]},{2008 + k // 3}-0{1 + k % 9}-15\n" for k in range(36)),
    ),
}
COLUMNS = "cost=Quote"


def write_sample(folder):
    """The files' paths by key."""
    folder.mkdir(exist_ok=True)
    for name, text in FILES.values():
        (folder / name).write_text(text)
    return {key: folder / name for key, (name, _) in FILES.items()}


def records_of(paths):
    return {key: path for key, path in paths.items() if key != "network"}

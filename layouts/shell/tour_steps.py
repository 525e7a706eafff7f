"""What the tour shows and says."""

from typing import Any, Literal, NamedTuple


class TourStep(NamedTuple):
    title: str
    text: str
    part: str
    """The selector of what it is about."""
    side: Literal["left", "right"]
    """Where its card stands, clear of that."""
    view: dict[str, Any]
    """What it changes in the view that the demo town opens with."""


TOUR = (
    TourStep(
        "Which mains matter?",
        "This is a synthetic town. Each main is closed in turn, and scored by how far all flows shift: its "
        "influence. Red mains have the most.",
        "main",
        "left",
        {},
    ),
    TourStep(
        "Where would its water go?",
        "The works main is now selected. Without it, flow rises in the orange pipes and falls in the blue. "
        "Click any other main, on the map or in the list.",
        "#map-frame",
        "left",
        {"pipe": "P1"},
    ),
    TourStep(
        "Flows take time to shift",
        "Water is heavy, so in the first seconds another main leads. Drag the time horizon T to the right: "
        "the small curve levels off, and the map follows.",
        "#horizon-timing, #signal",
        "right",
        {"horizon": 4},
    ),
    TourStep(
        "Shut, and opened again",
        "This is a pulse. It starts at the delay μ and lasts for η. Drag those two, and see the flows "
        "shift and recover in the small drawing.",
        "#delay-timing, #pulse-length-timing, #signal",
        "right",
        {"measure": "pulse-recovery", "horizon": 300, "delay": 60, "pulse_length": 90},
    ),
    TourStep(
        "Does the timing change the answer?",
        "Each strip varies one time, with a row for each input type. A change of colour is a change of "
        "leader. Click a strip to go there.",
        "#strips-panel",
        "left",
        {},
    ),
    TourStep(
        "No influence, yet vital",
        "A pipe in no loop has no other route to shift its water to, so it is called insignificant. But "
        "nearly all are single feeds. P311 alone feeds a village.",
        "#side",
        "left",
        {"show": "insignificant"},
    ),
    TourStep(
        "Who loses water?",
        "The numbered valves shut P311 and its neighbours. The panel says who is dry, and prints the "
        "crew's job pack. Click a valve on the map to make it fail.",
        "#side",
        "left",
        {"tab": "shutdown", "pipe": "P311"},
    ),
    TourStep(
        "What should we spend on?",
        "The plan renews the pipes whose breaks would do most harm for the money. Drag the budget, and the "
        "map follows.",
        "#study-options",
        "right",
        {"tab": "plan"},
    ),
    TourStep(
        "Can I believe it?",
        "Checks says what was read and repaired, and tests the forecasts. Read it first when you drop your "
        "own EPANET file on this page.",
        "#side",
        "left",
        {"tab": "check", "layer": "pressure"},
    ),
    TourStep(
        "What would fix a weak main?",
        "Back to P311. Each remedy was tried in the model, and says how much of a break's harm it removes. "
        "Point at one to see it on the map.",
        "#side",
        "left",
        {"tab": "remedies", "pipe": "P311"},
    ),
    TourStep(
        "Does the fix hurt anything else?",
        "“Try it” adds a remedy to the model. Here P311 has a twin, and the day's pressures and tanks are "
        "compared before and after.",
        "#side",
        "left",
        {"tab": "what-if", "changes": "twin P311"},
    ),
    TourStep(
        "The village keeps its water",
        "This is the same shutdown, with the twin in place. Every tab follows a change, and Export gives "
        "the changed model. Now try your own network.",
        "#meaning",
        "left",
        {"tab": "shutdown", "pipe": "P311", "changes": "twin P311"},
    ),
)

"""EPANET's first complaint about a file, led back to the user's own line."""

import re

from wdnvv_core.base.errors import NetworkFileError, file_error
from wdnvv_core.base.notes import quoted
from wdnvv_core.network import Network

_FIXES = {
    207: "A check-valve pipe cannot be given a status, nor a GPV a setting. Remove this entry.",
    219: "A PRV, PSV or FCV cannot join a tank or reservoir directly. Put a short pipe between them.",
    220: "This valve cannot share a node with another control valve. Put a short pipe between them.",
    225: "The tank's volume curve must cover all levels from its minimum to its maximum.",
    227: "The head of a pump curve must fall as the flow rises.",
}


def input_error(report: str, network: Network) -> NetworkFileError:
    match = re.search(r"Error (\d+): (.*?)(?: in \[| in Rule|\s*$)", report, flags=re.MULTILINE)
    if not match:
        return NetworkFileError("EPANET cannot open this network and gives no reason.")
    code, reason = int(match[1]), match[2].rstrip(":")
    if named := re.search(r"\b([nl])(\d+)$", reason):
        owners = network.nodes if named[1] == "n" else network.links
        reason = reason[: named.start()] + quoted(owners.ids[int(named[2])])
    place = re.search(r";(\d+)", report[match.end() :].partition("Error")[0])
    if not place and named:
        place = re.search(rf"^{named[0]} .*;(\d+)$", network.epanet_input, flags=re.MULTILINE)
    message = (
        f"EPANET refuses this: {reason.strip()} (error {code}). {_FIXES.get(code, 'Correct the value.')}"
    )
    return file_error(int(place[1]), message) if place else NetworkFileError(message)

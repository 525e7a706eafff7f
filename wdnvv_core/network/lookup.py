"""From an ID that a user typed to the pipe or link that it names."""

from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.notes import did_you_mean, quoted
from wdnvv_core.network import Network


def find_pipe(network: Network, name: str, if_other_link: str = "") -> int:
    """The pipe's index. `if_other_link` is added to the refusal of a pump or a valve."""
    if isinstance(name, str) and name in network.pipe_index:
        return network.pipe_index[name]
    if isinstance(name, str) and name in network.links.ids:
        text = f"There is no pipe {quoted(name)} in {network.name}, but a pump or valve. {if_other_link}"
        raise SettingsError(text.strip())
    raise _unknown_id_error(network, name, "pipe", network.pipe_ids)


def find_link(network: Network, name: str) -> int:
    """The index of a pipe, pump or valve."""
    if isinstance(name, str) and name in network.links.ids:
        return network.links.ids.index(name)
    raise _unknown_id_error(network, name, "pipe, pump or valve", network.links.ids)


def _unknown_id_error(network: Network, name: object, noun: str, valid_ids: tuple[str, ...]) -> SettingsError:
    if not isinstance(name, str):
        return SettingsError(f"IDs are text: write {str(name)!r}, not {name!r}.")
    hint = (
        " That is a node: give one of its pipes."
        if name in network.nodes.ids
        else did_you_mean(name, valid_ids)
    )
    return SettingsError(f"There is no {noun} {quoted(name)} in {network.name}.{hint}")

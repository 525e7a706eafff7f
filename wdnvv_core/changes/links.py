"""Changes to links: new pipes, twins, renewals, isolation valves and statuses."""

import re
from dataclasses import replace
from functools import cached_property

import numpy as np

from wdnvv_core.base.notes import Amount, Level, Note, quoted
from wdnvv_core.base.units import diameter_unit, length_unit
from wdnvv_core.changes.kinds import ChangeError, Close, NewPipe, NewValve, Open, Quantity, Resize, Twin
from wdnvv_core.changes.lookup import IdIndex
from wdnvv_core.changes.model_file import MAX_ID_BYTES, ModelFile, row_text, unique_id
from wdnvv_core.changes.switching import switched_links
from wdnvv_core.gis.snapping import PipeMap
from wdnvv_core.network import LinkKind
from wdnvv_core.network.changes import AddedValve, PipeWork
from wdnvv_core.network.geometry import known_positions

NEW_PIPE_ROUGHNESS = {"H-W": 130.0, "D-W": 1e-4, "C-M": 0.011}
"""By head-loss formula: Hazen-Williams C, a height in metres, and Manning n."""
_MIN_LENGTH_M = 0.1


class LinkChanges:
    """Links are known by their index in the unchanged network, and new pipes by those after its last."""

    def __init__(self, model: ModelFile, nodes: IdIndex, notes: list[Note]) -> None:
        self._model, self._network, self._nodes, self._notes = model, model.network, nodes, notes
        self._links = IdIndex("link", model.network.links.ids)
        self._check_valves = set(
            np.flatnonzero(model.network.links.kind == LinkKind.CHECK_VALVE_PIPE).tolist()
        )
        self._origins: dict[int, str] = {}
        self.ids = self._links.ids
        self.new_pipes: dict[int, PipeWork] = {}
        self.renewed_pipes: dict[int, PipeWork] = {}
        self.valves: dict[tuple[str, str], AddedValve] = {}
        self.is_open: dict[int, bool] = {}
        """For the links that are opened or closed for good."""

    def lay(self, change: NewPipe, index: int) -> None:
        if change.id.casefold() in self._folded_ids:
            raise ChangeError(f"The ID {quoted(change.id)} is already a link's. Give the new pipe another.")
        if len(change.id.encode()) > MAX_ID_BYTES or re.search(r'^[\[\s]|[;"]|\s$', change.id):
            raise ChangeError(f'An ID has up to {MAX_ID_BYTES} characters, no ; or ", and no [ at its start.')
        ends = [self._nodes.find(change.start), self._nodes.find(change.end)]
        if ends[0] == ends[1]:
            raise ChangeError("A pipe cannot start and end at the same node.")
        start, end = (self._nodes.ids[node] for node in ends)
        length = change.length.si if change.length else self._straight_length(change.id, ends)
        roughness = self._roughness(change.roughness, change.diameter.si)
        path = np.where(self._has_position[ends, None], self._network.nodes.xy[ends], np.nan)
        self._folded_ids.add(change.id.casefold())
        self._add(PipeWork(change.id, start, end, length, change.diameter.si, roughness, path, index), change)

    def twin(self, change: Twin, index: int) -> None:
        link, old = self._pipe(change.pipe)
        name = unique_id(old.id, "-twin", self._folded_ids)
        diameter = change.diameter.si if change.diameter else old.diameter
        new = replace(old, id=name, diameter=diameter, roughness=self._roughness(None, diameter))
        self._add(replace(new, change=index, twin_of=old.id), change)
        self._add_end_valves(old, index)
        if link in self._check_valves:
            self._check_valves.add(len(self.ids) - 1)
            self._note("info", f"{name} has a check valve, as {old.id} has.")
        is_shut = link not in self.new_pipes and (self._network.always_closed[link] or link in self._switched)
        if not self.is_open.get(link, not is_shut):
            text = f"{old.id} is closed, or switched by controls or rules. Its twin {name} is always open."
            self._note("warning", text)

    def resize(self, change: Resize, index: int) -> None:
        link, old = self._pipe(change.pipe)
        roughness = self._roughness(change.roughness, change.diameter.si)
        renewed = replace(old, diameter=change.diameter.si, roughness=roughness)
        if link in self.new_pipes:
            self.new_pipes[link] = renewed
        else:
            self.renewed_pipes[link] = replace(renewed, change=index)
            if any(row.fields[0] == f"l{link}" for row in self._model.clean_rows("LEAKAGE")):
                self._note("info", f"{old.id} is renewed, but keeps the leakage that the model gives it.")

    def set_status(self, change: Close | Open) -> None:
        self.is_open[self._links.find(change.link)] = isinstance(change, Open)

    def add_valve(self, change: NewValve, index: int) -> None:
        link, node = self._links.find(change.link), self._nodes.ids[self._nodes.find(change.node)]
        name, ends = self.ids[link], self._ends(link)
        if node not in ends:
            raise ChangeError(
                f"{quoted(name)} runs from {quoted(ends[0])} to {quoted(ends[1])}. Name one of those."
            )
        if self.valves.setdefault((name, node), AddedValve(name, node, index)).change != index:
            self._note("info", f"An earlier change has put a valve on {name} at {node} already.")

    def write(self) -> None:
        """Edit the rows of [PIPES], and add those of the new pipes."""
        model = self._model
        for link in {*self.renewed_pipes, *self.is_open}:
            if link < self._network.pipe_count:
                self._edit_pipe(link)
        for link, pipe in self.new_pipes.items():
            fields = [pipe.id, pipe.start, pipe.end, *self._size_fields(pipe), "0", self._status_field(link)]
            model.append("PIPES", [f"; {self._origins[link]}", row_text(fields)])
            for corner in pipe.path[1:-1].tolist():
                model.append("VERTICES", [row_text([pipe.id, *(model.number(v, 15) for v in corner)])])

    def _edit_pipe(self, link: int) -> None:
        line, clean = self._model.clean_rows("PIPES")[link]
        row = self._model.row_at(line)
        padding = [self._model.number(float(number)) for number in clean[3:7]]
        fields = row.fields + padding[len(row.fields) - 3 : 3]
        if link in self.renewed_pipes:
            fields[4:6] = self._size_fields(self.renewed_pipes[link])[1:]
        if link in self.is_open and (status := self._status_field(link)).upper() != clean[7]:
            fields[6:] = [fields[6] if len(fields) == 8 else padding[3], status]
        self._model.edit(row, fields)

    def _size_fields(self, pipe: PipeWork) -> list[str]:
        options = self._network.options
        metres = length_unit(options.flow_units)
        roughness = pipe.roughness / (metres / 1000 if options.head_loss_formula == "D-W" else 1)
        sizes = pipe.length / metres, pipe.diameter / diameter_unit(options.flow_units), roughness
        return list(map(self._model.number, sizes))

    def _status_field(self, link: int) -> str:
        return (
            "Closed" if not self.is_open.get(link, True) else "CV" if link in self._check_valves else "Open"
        )

    def _add(self, pipe: PipeWork, change: NewPipe | Twin) -> None:
        link = self._links.add(pipe.id)
        self.new_pipes[link], self._origins[link] = pipe, str(change)
        self._add_end_valves(pipe, pipe.change)

    def _add_end_valves(self, pipe: PipeWork, index: int) -> None:
        for node in (pipe.start, pipe.end):
            self.valves.setdefault((pipe.id, node), AddedValve(pipe.id, node, index))

    def _ends(self, link: int) -> tuple[str, str]:
        if link in self.new_pipes:
            return self.new_pipes[link].start, self.new_pipes[link].end
        return self._nodes.ids[self._network.links.start[link]], self._nodes.ids[
            self._network.links.end[link]
        ]

    def _pipe(self, name: str) -> tuple[int, PipeWork]:
        """A pipe's index, and the pipe as the changes so far have left it."""
        link, links = self._links.find(name, "pipe"), self._network.links
        if pipe := self.new_pipes.get(link) or self.renewed_pipes.get(link):
            return link, pipe
        if link >= self._network.pipe_count:
            raise ChangeError(f"{quoted(name)} is a {links.noun(link)}, not a pipe.")
        ends = [links.start[link], links.end[link]]
        first, last = np.where(self._has_position[ends, None], self._network.nodes.xy[ends], np.nan)
        path = np.array([first, *links.vertices.get(link, ()), last])
        length, diameter, roughness = (
            float(v[link]) for v in (links.length, links.diameter, links.roughness)
        )
        return link, PipeWork(self.ids[link], *self._ends(link), length, diameter, roughness, path, -1)

    def _roughness(self, given: Quantity | None, diameter: float) -> float:
        formula = self._network.options.head_loss_formula
        if given is None:
            return NEW_PIPE_ROUGHNESS[formula]
        is_valid, advice = {
            "H-W": (not given.unit and given.si >= 2, "Hazen-Williams, so give a C such as roughness=120"),
            "C-M": (not given.unit and given.si <= 1, "Chezy-Manning, so give an n such as roughness=0.011"),
            "D-W": (
                bool(given.unit) and given.si < diameter,
                "Darcy-Weisbach, so give a height below the diameter, with its unit: roughness=0.1mm",
            ),
        }[formula]
        if not is_valid:
            raise ChangeError(f"The model uses {advice}.")
        return given.si

    def _straight_length(self, name: str, ends: list[int]) -> float:
        fix = "Give the length after the diameter, such as 400m."
        if not self._has_position[ends].all() or not len(self._map.pipes):
            raise ChangeError(f"The model has no coordinates to measure this pipe by. {fix}")
        length, is_to_scale = self._map.ground_distance(*self._network.nodes.xy[ends])
        if not length >= _MIN_LENGTH_M:
            raise ChangeError(f"Its nodes are drawn at the same place. {fix}")
        if not is_to_scale:
            wording = (f"The map is not drawn to scale, so the length of {name}, ", Amount("length", length))
            self._notes.append(
                Note("warning", (*wording, f", is a guess. {fix}"), usual=self._network.units())
            )
        return length

    def _note(self, level: Level, text: str) -> None:
        self._notes.append(Note(level, text))

    @cached_property
    def _folded_ids(self) -> set[str]:
        return set(map(str.casefold, self.ids))

    @cached_property
    def _has_position(self) -> np.ndarray:
        return known_positions(self._network)

    @cached_property
    def _map(self) -> PipeMap:
        return PipeMap(self._network)

    @cached_property
    def _switched(self) -> set[int]:
        return switched_links(self._model)

"""Every public function says what it takes, and its example is true."""

import doctest
import inspect

import pytest

import app
import wdnvv_core
from tests.test_released import network_in
from wdnvv_core.influence.analysis import Analysis
from wdnvv_core.influence.ranking import Ranking

NAMES = {name: getattr(wdnvv_core, name) for name in wdnvv_core.__all__}
PUBLIC = [value for name, value in NAMES.items() if not name.endswith("Error")]
PUBLIC += [Analysis.rank, Ranking.strips, Ranking.to_pandas, Ranking.to_dict, app.create_app]
PUBLIC += [Ranking.to_geopandas, Ranking.save, Ranking.plot]


@pytest.mark.parametrize("function", PUBLIC, ids=lambda function: function.__name__)
def test_the_arguments_are_named_and_the_example_holds(function, tmp_path, monkeypatch):
    text = inspect.getdoc(function)
    assert [name for name in inspect.signature(function).parameters if f"\n    {name}: " not in text] in (
        [],
        ["self"],
    )

    monkeypatch.chdir(tmp_path)
    (tmp_path / "valves.csv").write_text("link,node\nP1,R1")
    (tmp_path / "breaks.csv").write_text("pipe,date\n" + "".join(f"P9,{2010 + k}-01-15\n" for k in range(12)))
    analysis = wdnvv_core.analyze(network_in(tmp_path).rename("network.inp"))
    given = NAMES | {"analysis": analysis, "ranking": analysis.rank()}
    example = doctest.DocTestParser().get_doctest(text, given, function.__name__, None, 0)
    assert example.examples and not doctest.DocTestRunner().run(example).failed

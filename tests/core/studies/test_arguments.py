import pickle

import numpy as np
import pytest

import wdnvv_core as wdnvv
from tests.networks import solved


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda a: wdnvv.closures("net.inp"), r"analysis must be the result of analyze\(\), not str"),
        (lambda a: wdnvv.closures(a, min_pressure="14"), "min_pressure must be a number, not str"),
        (lambda a: wdnvv.closures(a, pipes=7), "pipes must be a list of pipe IDs, not int"),
        (wdnvv.through_the_day, r"ranking must be the result of analysis.rank\(\), not Analysis"),
        (lambda a: wdnvv.compare(a.rank(), a), "after must be the result of"),
        (lambda a: wdnvv.response(a.rank(), "P2", size="3"), "size must be a number"),
        (lambda a: wdnvv.validate(a.rank(), deviations=0.5), "deviations must be a list of numbers"),
        (lambda a: wdnvv.robustness(a.rank(), levels="0,0.1"), "Each of levels must be a number, not str"),
        (lambda a: wdnvv.robustness(a.rank(), draws=2.5), "draws must be a whole number"),
        (lambda a: wdnvv.plan(a, budget=1, instant="no"), "instant must be True or False, not str"),
        (lambda a: wdnvv.segments(a, exact="False"), "exact must be True or False, not str"),
        (lambda a: wdnvv.through_the_day(a.rank(), mains=[0]), "mains must be True or False, not list"),
        (lambda a: wdnvv.batch(3), "paths must be a path or a list of paths"),
        (lambda a: a.rank(only="mains"), "only must be a PipeFilter"),
        (lambda a: wdnvv.PipeFilter(min_diameter="300"), "min_diameter must be a number of metres"),
    ],
)
def test_a_wrong_kind_is_named(call, message):
    with pytest.raises(TypeError, match=message) as refusal:
        call(solved("base"))
    assert isinstance(refusal.value, wdnvv.SettingsError)


def test_numpys_kinds_pass_and_a_study_can_be_sent_to_another_process():
    closures = pickle.loads(pickle.dumps(wdnvv.closures))
    found = closures(solved("base"), min_pressure=np.float32(20), pipes=np.array(["P1"]))
    assert found.to_dict()["min_pressure"] == 20 and found.to_pandas()["id"].tolist() == ["P1"]

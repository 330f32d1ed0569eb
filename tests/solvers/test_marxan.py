"""Marxan projects as people have them."""

import numpy as np
import pytest

from allocus.solvers.area_selection.marxan import read_project
from allocus.solvers.core.errors import InputError

FILES = {
    "input.dat": "A title\nBLM 0.5\nINPUTDIR input\nPUNAME pu.dat\nSPECNAME spec.dat\nPUVSPRNAME puvspr.dat\n"
    "BOUNDNAME bound.dat\n",
    "input/pu.dat": "id,cost,status\n7,1.5,0\n8,2,2\n100000,3,3\n",
    "input/spec.dat": "id,target,name\n1,2,owl\n2,1.5,old oak\n",
    "input/puvspr.dat": "species,pu,amount\n1,7,4\n2,7,1\n2,8,5\n",
    "input/bound.dat": "id1,id2,boundary\n7,7,3\n7,8,1\n100000,8,2\n",
}
FORMS = {
    "plain": {},
    "tabs": {name: text.replace(",", "\t") for name, text in FILES.items()},
    "windows": {name: "\ufeff" + text.replace("\n", "\r\n") + "\r\n" for name, text in FILES.items()},
    "decimal commas": {"input/pu.dat": "id;cost;status\n7;1,5;0\n8;2;2\n100000;3;3\n;;\n"},
    "from R": {"input/pu.dat": '"Status","COST","id"\nNA,1.5,7\n2,2,8.0\n3,3,1e+05\n'},
    "spaces": {"input/spec.dat": "id  target name\n1   2      owl\n2   1.5    old oak\n"},
    "prop": {"input/spec.dat": "name,prop,id,target\nowl,0.5,1,9\nold oak,0,2,1.5\n"},
    "a column a feature": {"input/puvspr.dat": "pu,2,1\n7,1,4\n8,5,0\n"},
    "the other amounts file": {
        "input.dat": FILES["input.dat"].replace("PUVSPRNAME puvspr", "MATRIXSPORDERNAME by_species"),
        "input/puvspr.dat": None,
        "input/by_species.dat": FILES["input/puvspr.dat"],
    },
    "another computer's path": {
        "input.dat": FILES["input.dat"].replace("DIR input", "DIR C:\\My Marxan\\Input\\").replace("pu.dat", "PU.DAT")
    },
    "both ways round": {"input/bound.dat": FILES["input/bound.dat"] + "8,7,1\n"},
}


def read(folder, changes):
    (folder / "input").mkdir()
    for name, text in (FILES | changes).items():
        if text is not None:
            (folder / name).write_bytes(text.encode())
    warnings = []
    return read_project(folder / "input.dat", warnings.append).problem, warnings


@pytest.mark.parametrize("form", FORMS)
def test_each_form_is_the_same_problem(tmp_path, form):
    problem, warnings = read(tmp_path, FORMS[form])
    assert (problem.ids, problem.feature_names) == (("7", "8", "100000"), ("owl", "old oak"))
    assert (problem.cost.tolist(), problem.targets.tolist(), problem.boundary_cost) == ([1.5, 2, 3], [2, 1.5], 0.5)
    assert (problem.locked_in.tolist(), problem.locked_out.tolist()) == ([1], [2])
    assert [problem.held(unit).tolist() for unit in np.eye(3, dtype=bool)] == [[4, 1], [0, 5], [0, 0]]
    assert [problem.boundaries.outline(unit) for unit in np.eye(3, dtype=bool)] == [4, 3, 2]
    assert len(warnings) == (form == "both ways round")


def test_settings_that_are_not_modelled_are_named(tmp_path):
    changes = {
        "input.dat": FILES["input.dat"] + "COSTTHRESH 1.0E+0003\nMISSLEVEL 1\n",
        "input/spec.dat": "id,target,spf,target2,sepnum\n1,2,10,0,0\n2,1,10,4,0\n",
    }
    (warning,) = read(tmp_path, changes)[1]
    assert "not modelled: COSTTHRESH, spf, target2." in warning


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"input/pu.dat": None}, r'"pu.dat" \(PUNAME\) of "input.dat" was not found'),
        ({"input/pu.dat": "id,cost\n7,1\n8,two\n100000,1\n"}, 'Line 3 of "pu.dat" has the cost "two"'),
        ({"input/pu.dat": "id\tcost\n7\t1,250\n8\t2\n100000\t1\n"}, 'has the cost "1,250"'),
        ({"input/pu.dat": "id,cost\n7,1\n7,2\n"}, 'Line 3 of "pu.dat" has the id "7"'),
        ({"input/pu.dat": "id,cost\n7,1,5\n"}, "has 3 values, but its header has 2"),
        ({"input/pu.dat": "id,status\n7,4\n8,0\n100000,0\n"}, "has the status 4"),
        ({"input/spec.dat": "id,prop\n1,30\n2,0.3\n"}, "has the prop 30"),
        ({"input/puvspr.dat": "species,pu,amount\n1,9,4\n"}, 'names the unit "9", which is not in "pu.dat"'),
        ({"input/puvspr.dat": "species,pu,amount\n1,7,4\n1,7,2\n"}, 'Unit "7" has two amounts of feature "owl"'),
        ({"input.dat": FILES["input/pu.dat"]}, "none of the settings"),
    ],
)
def test_a_fault_names_its_file_line_and_value(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, changes)

"""The paper's figures and tables, against the numbers that it prints."""

import numpy as np
import pytest
from matplotlib.image import imread

from fastrse._paper import tables
from fastrse._paper.build import write_paper

# Table I, with its two k columns put back in their places. The Morse k is printed to six digits and a zero.
TABLE_ONE = """
0,54.12054,54.1186,0.00004,0.71708,0.53781,21266
1,55.27396,55.2640,0.00018,0.70707,0.53030,21872
2,56.42867,56.4025,0.00046,0.69739,0.52304,22484
3,57.58464,57.5336,0.00089,0.68802,0.51602,23100
4,58.74180,58.6571,0.00144,0.67896,0.50922,23721
5,59.90012,59.7725,0.00214,0.67018,0.50263,24347
6,61.05955,60.8796,0.00296,0.66167,0.49625,24977
7,62.22004,61.9780,0.00391,0.65341,0.49006,25612
8,63.38155,63.0674,0.00498,0.64541,0.48405,26251
9,64.54401,64.1475,0.00618,0.63763,0.47822,26895
10,65.70736,65.2180,0.00750,0.63008,0.47256,27544
11,66.87152,66.2787,0.00894,0.62275,0.46706,28196
"""
TABLE_TWO = """
54.12,55.26,56.40,57.53,58.66
0,-551,-1124,-1720,-2338
535,0,-558,-1139,-1742
1064,543,0,-566,-1154
1585,1080,551,0,-573
2100,1609,1095,558,0
2608,2131,1631,1109,565
"""


def cells(lines):
    return np.array([line.split(",") for line in lines], dtype=float)


def test_table_one_to_its_printed_digits():
    computed, printed = cells(tables.wavenumbers().splitlines()[1:]), cells(TABLE_ONE.split())
    assert np.delete(computed, 2, axis=1).tolist() == np.delete(printed, 2, axis=1).tolist()
    assert computed[:, 2] == pytest.approx(printed[:, 2], abs=5.001e-5)


def test_table_two_to_its_printed_digits():
    assert [line.split(",", 1)[1] for line in tables.energy_levels().splitlines()[1:]] == TABLE_TWO.split()


@pytest.mark.slow
def test_the_whole_paper_is_written_silently(tmp_path, capsys):
    folder = tmp_path / "new" / "paper"
    written = write_paper(folder)
    assert sorted(folder.iterdir()) == written
    assert [path.suffix for path in written] == [".png"] * 13 + [".csv"] * 2
    for path in written[:13]:
        pixels = imread(path)[..., :3]
        assert (np.ptp(pixels, axis=-1) > 0.3).sum() > 1000, f"{path.name} shows no coloured data"
    assert "54.12054" in written[13].read_text() and "-2338" in written[14].read_text()
    assert capsys.readouterr() == ("", "")


def test_a_file_in_the_folders_place_is_refused(tmp_path):
    (tmp_path / "taken").write_text("")
    with pytest.raises(ValueError, match="cannot make the folder"):
        write_paper(tmp_path / "taken")

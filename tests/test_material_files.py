"""Other programs' tables of optical constants, the database's flaws, and the advice that errors give."""

# ruff: noqa: E501

import re
import shlex
import zipfile
from pathlib import Path

import database_pages
import numpy as np
import openpyxl
import pandas
import pytest
import xarray

import fastrse
from fastrse import AccuracyWarning, Layer, Sphere, materials, read_profile, spheres

# Each means n = 1.8 + 0.05i at 500 nm. The options are those that its text leaves open.
ROWS = "{} 1.9 0.06\n{} 1.8 0.05\n{} 1.7 0.04\n"
IN_NM, IN_UM = ROWS.format(400, 500, 800), ROWS.format(0.4, 0.5, 0.8)
UNNAMED = {"unit": "nm", "columns": [1, 2, 3], "quantity": "n"}
FILES = {
    "remark.ri": ("#DESCRIPTION = Dust (dark in colour) as found\n#FORMAT = WAVN N K\n" + ROWS.format(25e3, 2e4, 12500), {"unit": "cm-1"}),
    "remark.txt": ("# measured in air\n" + IN_NM, UNNAMED),
    "counted.lnk": ("# Olivine, made up\n 3  3.3\n" + IN_UM, {}),
    "counted.txt": ("# rows and density, then lam[nm] n k\n3 3.3\n" + IN_NM, {}),
    "stars.MAT": ("VERSION*1*\nFORMAT*1*\nPOINTS*3*\nDATA1*1*500*1.8*0.05*\nDATA1*2*400*1.9*0.06*\nDATA1*3*800*1.7*0.04*\nCOMMENT*mine*\nEOF*\n", {}),
    "framed.txt": ("Start of data\n" + IN_NM + "End of data\nWritten by hand\n", UNNAMED),
    "less-one.dat": ("2 = number of wavelengths\nwave(um) eps_1-1 eps_2 Re(n)-1 Im(n)\n0.8 1.8884 0.136 0.7 0.04\n0.5 2.2375 0.18 0.8 0.05\n", {}),
    "less-one-eps.dat": ("w(micron) Re(eps-1) Im(eps)\n0.8 1.8884 0.136\n0.5 2.2375 0.18\n", {}),
    "less-one-m.dat": ("w(micron) Re(m-1) Im(m)\n0.8 0.7 0.04\n0.5 0.8 0.05\n", {}),
    "repeat.txt": ("WL\tReal\tImag\n400\t3.6\t0.2\n500\t3.2370\t0.17\n500\t3.2380\t0.19\n", {"unit": "nm", "quantity": "eps"}),
    "bare.csv": ("wl,n,k\n" + IN_NM.replace(" ", ","), {"unit": "nm"}),
    "metres.csv": ("wl,n,k\n" + ROWS.format(4e-7, 5e-7, 8e-7).replace(" ", ","), {"unit": "m"}),
    "export.csv": ("wl,n,k\n" + IN_UM.replace(" ", ","), {}),
}  # fmt: skip


@pytest.mark.parametrize("name", FILES)
def test_a_file_reads_with_the_options_that_it_leaves_open_and_needs_each(name, tmp_path):
    (text, options), path = FILES[name], tmp_path / name
    path.write_text(text)
    assert materials.read(path, **options).n(0.5) == pytest.approx(1.8 + 0.05j, rel=1e-12)
    for left_out in options:
        with pytest.raises(ValueError, match=left_out) as refusal:
            materials.read(path, **{key: value for key, value in options.items() if key != left_out})
        assert "--" not in str(refusal.value).replace(str(path), "")


def test_columns_of_one_less_are_raised_however_they_are_chosen(tmp_path):
    (path := tmp_path / "a.dat").write_text(FILES["less-one.dat"][0])
    for options in ({"columns": [1, 4, 5]}, {"columns": [1, 2, 3], "quantity": "eps"}, {"quantity": "eps"}):
        assert materials.read(path, **options).n(0.5) == pytest.approx(1.8 + 0.05j, rel=1e-12)
    profile = {"r": [0, 1], "n - 1": [0.5, 0.5]}
    for options in ({"quantity": "n"}, {"quantity": "dn", "base_index": 1}):
        assert read_profile(profile, columns=[1, 2], **options).eps(0.5) == pytest.approx(2.25)


def test_what_was_done_to_the_rows_is_in_the_notes(tmp_path):
    (path := tmp_path / "a.txt").write_text(FILES["repeat.txt"][0])
    assert "at 500, where their mean is used" in materials.read(path, unit="nm", quantity="eps").notes[0]
    table = {"wavelength (nm)": [400, 500, 600], "n": [1.5] * 3}
    noisy = materials.read(table | {"k": [0.3, -0.002, 0]})
    assert noisy.n(0.5) == 1.5 and "dips below zero in 1 row, to -0.002" in noisy.notes[0]
    for kappa in ([-0.3, -0.002, 0], [-1e-6, -2e-6, -1e-6], [0.1, -0.1, 0.1]):
        with pytest.raises(ValueError, match="gain"):
            materials.read(table | {"k": kappa})


def test_a_far_infrared_export_is_read_in_micrometres_with_a_warning(tmp_path):
    (path := tmp_path / "a.csv").write_text("wl,n\n200,1.5\n600,1.5\n\nwl,k\n200,0.1\n600,0.1\n")
    with pytest.warns(AccuracyWarning, match="200 to 600 µm"):
        assert materials.read(path).range == (200, 600)


def test_a_damaged_or_missing_row_is_still_refused(tmp_path):
    for text in (
        IN_NM + "9oo 1.6 0.03\n",
        "4 3.3\n" + IN_NM,
        FILES["stars.MAT"][0].replace("POINTS*3", "POINTS*4"),
    ):
        (path := tmp_path / "a.lnk").write_text(text)
        with pytest.raises(ValueError, match=r"not a number|cut short"):
            materials.read(path, **UNNAMED)


def advice(message):
    return re.search(r"\((--[\w-]+ [^()]+)\)", message.split("as in")[-1] if "unit" in message else message)[
        1
    ]


@pytest.mark.parametrize(
    "command",
    ["materials a.txt --at 500nm", "scattering --radius 1um --eps x --wavelength 500nm --material x=a.txt"],
)
def test_following_the_advice_on_the_command_line_reads_the_whole_material(command, cli):
    Path("a.txt").write_text(IN_NM)
    for _ in range(3):
        code, _, said = cli(command)
        assert code == 2
        command += " " + advice(said).replace("quantity eps", "quantity n")
    code, printed, _ = cli(command)
    expected = fastrse.scattering(spheres.homogeneous(n=1.8 + 0.05j), 0.5)["Qabs"].item()
    assert code == 0 and ("n = 1.8 + 0.05i" in printed or f"{expected:.10g}" in printed)


def test_each_material_has_its_own_options(cli):
    Path("a.txt").write_text("wavelength n k\n" + IN_NM)
    Path("b.txt").write_text("wavelength n k\n" + IN_UM)
    line = "scattering --radius 1um --eps a+b --wavelength 500nm --material a=a.txt {} --material b=b.txt --material-unit um"
    assert cli(line.format(""))[2].rstrip().endswith("(--material-unit nm), right after --material a=a.txt")
    assert cli(line.format("--material-unit nm"))[0] == 0


@pytest.mark.parametrize(
    ("description", "text"),
    [
        ('layers = [{{ radius = "1um", eps = "x" }}]\n[materials.x]\nfile = "a.txt"\n{}', IN_NM),
        ('unit = "um"\n[profile]\nfile = "a.txt"\n{}', "0 1.8 0.05\n1 1.8 0.05\n"),
    ],
)
def test_following_the_advice_in_a_description_reads_the_whole_table(description, text, cli):
    Path("a.txt").write_text(text)
    keys = []
    for _ in range(4):
        Path("sphere.toml").write_text(description.format("\n".join(keys)))
        code, printed, said = cli("scattering --sphere sphere.toml --wavelength 500nm")
        if code == 0:
            break
        assert "--" not in said
        keys.append(re.search(r"\w+=(\[.*?\]|'.*?')", said)[0].replace("'eps'", "'n'"))
    assert f"{fastrse.scattering(spheres.homogeneous(n=1.8 + 0.05j), 0.5)['Qabs'].item():.10g}" in printed


def test_following_the_advice_for_a_profile_keeps_its_absorption(cli):
    Path("a.txt").write_text("0 2 0.5\n1 2 0.5\n")
    line = "scattering --profile a.txt --wavelength 1"
    for _ in range(2):
        line += " " + shlex.join(advice(cli(line)[2]).split())
    assert f"{fastrse.scattering(spheres.homogeneous(2 + 0.5j), 1)['Qabs'].item():.10g}" in cli(line)[1]


def test_labelled_arrays_are_tables():
    r, n = [0.0, 1, 2], [1.5, 1.4, 1.3]
    dataset = xarray.Dataset({"n": ("r", n)}, {"r": ("r", r, {"units": "um"}), "sample": "A"})
    frame = pandas.DataFrame({"r": r, "n": n})
    for table in (
        dataset,
        dataset["n"],
        dataset.expand_dims("run"),
        frame.set_index("r", drop=False),
        frame.set_index("r")["n"],
    ):
        assert read_profile(table).eps(1) == pytest.approx(1.96)
    assert read_profile(dataset).unit == "um"
    index = xarray.DataArray(
        [1.5 + 0.1j, 1.4 + 0.1j], {"energy": ("energy", [1, 2], {"units": "eV"})}, name="n"
    )
    assert materials.read(index).n(2, "eV") == pytest.approx(1.4 + 0.1j)
    with pytest.raises(ValueError, match="one dimension"):
        read_profile(dataset.expand_dims(run=2))


def test_what_lies_under_a_mask_is_never_used():
    rows = np.ma.masked_greater([[0, 2.0], [1, 99], [2, 2], [3, 2]], 50)
    named = np.ma.array([(0.0, 2.0), (1.0, 99.0)], [("r", float), ("eps", float)], mask=[(0, 0), (0, 1)])
    for call in (
        lambda: read_profile(rows, quantity="eps"),
        lambda: read_profile(list(rows), quantity="eps"),
        lambda: read_profile(named),
        lambda: read_profile({"r": rows[:, 0], "eps": rows[:, 1]}),
        lambda: fastrse.scattering(spheres.homogeneous(), rows[:, 1]),
        lambda: fastrse.scan(spheres.linear, {"B": rows[:, 1]}, 1, "TE", 1),
        lambda: materials.get("silica").n(rows[:, 1]),
        lambda: Layer(1, rows[1, 1]),
    ):
        with pytest.raises(ValueError, match="masked"):
            call()
    with pytest.raises(ValueError, match="NaN"):
        Sphere([Layer(1, lambda r: np.ma.masked_greater(2 + r, 2.5))])
    assert read_profile(rows[[0, 2, 3]].repeat(2, axis=0)[1:], quantity="eps").radius == 3


def workbook(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


def with_stored(path, value):
    """As a program that stores this for every formula leaves it."""
    with zipfile.ZipFile(path) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    with zipfile.ZipFile(path, "w") as new:
        for name, content in parts.items():
            new.writestr(name, re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>%b</v>" % value, content))
    return path


@pytest.mark.parametrize("last", [["=A3+0.4", "=B3"], ["=A3+0.4", 2], [1.4, "=B3"]])
def test_a_formula_without_a_value_is_refused(last, tmp_path):
    path = workbook(tmp_path / "a.xlsx", [["r", "eps"], [0, 2], [1, 2], last])
    with pytest.raises(ValueError, match=r"row 4, column \d: .* formula has no stored value"):
        read_profile(path)
    assert read_profile(with_stored(path, b"1.4")).radius == 1.4
    with pytest.raises(ValueError, match="no stored value"):
        read_profile(with_stored(workbook(path, [["r", "eps"], [0, 2], [1, 2], last]), b"0"))


def test_a_formula_outside_the_table_does_no_harm_and_a_workbook_has_rows(tmp_path):
    rows = [["=TODAY()"], ["r", "eps", "note"], [0, 2, "=B3*2"], [1, 2, "=B4*2"]]
    assert read_profile(workbook(tmp_path / "a.xlsx", rows)).radius == 1
    with pytest.raises(ValueError, match=r"no row holds two numbers\. Row 1 is"):
        read_profile(workbook(tmp_path / "b.xlsx", [["r", "eps"]]))


@pytest.mark.parametrize("character", ["\xa0", "\u200b", "\u202f"])
def test_a_character_that_looks_like_a_space_is_named(character, cli):
    Path("study.toml").write_text(f"l = 1\nkmax{character}= 3\n", "utf-8")
    assert re.search(rf"line 2.*space \(U\+{ord(character):04X}\)", cli("scan study.toml")[2])


@pytest.mark.parametrize("page", ["main/GaP/Jellison", "main/Al2O3/Querry-o"])
def test_a_page_whose_k_dips_below_zero_is_used(page):
    assert database_pages.check_page(page) == "agrees but for its noise"


def test_zeros_of_k_outside_the_range_of_n_are_passed_over():
    glass = materials.get("HIKARI-optical/J-SF03HS")
    assert glass.n(0.587562) == pytest.approx(1.84666, abs=1e-5)  # the maker's nd
    assert "no absorption" in " ".join(glass.notes)


def test_the_catalogue_leads_to_each_substances_own_file():
    for page in ("MgO/Synowicki", "ZrO2/Synowicki", "As2S3/Synowicki", "H2O/Kedenburg-D2O"):
        assert database_pages.check_page(f"main/{page}") == "agrees"


def test_the_formulas_that_few_pages_use(tmp_path):
    w = np.linspace(0.5, 2, 7)
    in_eighth = 0.2 + 0.1 * w**2 / (w**2 - 0.03) - 0.002 * w**2
    expected = {
        "7 3.4 0.14 0.01 -2e-3 1e-4 -3e-5": (
            3.4 + 0.14 / (w**2 - 0.028) + 0.01 / (w**2 - 0.028) ** 2 - 2e-3 * w**2 + 1e-4 * w**4 - 3e-5 * w**6
        ) ** 2,
        "8 0.2 0.1 0.03 -0.002": (1 + 2 * in_eighth) / (1 - in_eighth),
        "9 2.5 0.02 0.03 0.02 1.5 0.8": 2.5 + 0.02 / (w**2 - 0.03) + 0.02 * (w - 1.5) / ((w - 1.5) ** 2 + 0.8),
    }  # fmt: skip
    for numbers, eps in expected.items():
        (path := tmp_path / "page.yml").write_text(
            f"DATA:\n  - type: formula {numbers[0]}\n    wavelength_range: 0.4 3\n    coefficients: {numbers[2:]}\n"
        )
        material = materials.read(path)
        np.testing.assert_allclose(material.eps(w), eps, rtol=1e-13)
        bead = Sphere([Layer(3, material)], unit="um")
        (mode,) = fastrse.resonances_near(bead, 1.0, pol="TE")
        frozen = fastrse.resonances_near(bead.at(2 * np.pi / mode.k[0]), 1.0, pol="TE", l=mode.l[0])
        assert frozen.k[0] == pytest.approx(mode.k[0], rel=1e-13)


@pytest.mark.parametrize(
    ("page", "words"),
    [
        ("polystyrene", "relative to air"),
        ("ethanol/Chang", "relative to air"),
        ("GaAs/Gadras", "873 K"),
        ("silica", "Fused silica"),
        ("water", "H2O/Daimon-20.0C"),
    ],
)
def test_a_pages_notes_say_what_matters(page, words):
    assert words in " ".join(materials.get(page).notes)


def test_the_note_on_water_is_true():
    assert (materials.get("H2O/Daimon-20.0C").n(0.6) - materials.get("water").n(0.6)).real == pytest.approx(
        1e-3, abs=2e-4
    )
    assert "relative to air" not in " ".join(materials.get("gold").notes)

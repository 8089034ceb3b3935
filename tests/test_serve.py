import io
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from reference_rows import row

from fastrse._cli import serve

LINEAR = {"layers": [{"radius": 1, "eps": "1 + B*(1 - r)"}], "parameters": {"B": 12}}
GOOD = {"id": "good", "command": "resonances", "sphere": LINEAR, "l": 20, "pol": "TE", "kmax": 40}


def ask(*requests):
    lines = [each if isinstance(each, bytes) else json.dumps(each).encode() for each in requests]
    replies = io.StringIO()
    serve.serve(io.BytesIO(b"\n\n".join(lines)), replies)
    return [json.loads(line, parse_constant=pytest.fail) for line in replies.getvalue().splitlines()]


def test_every_command():
    common = {"sphere": LINEAR, "l": 20, "pol": "TE"}
    exact, expansion, between, study, scan, version = ask(
        GOOD | {"fields": [0.7]},
        {"command": "solve", "N": 400, "fields": [0.7], **common},
        {"command": "resonances_between", "shortest": 0.4, "longest": 0.45, "qmin": 1e6, **common},
        {"command": "convergence", "N": [200, 400], "kmax": 15, "qmin": 100, **common},
        {"command": "scan", "ranges": {"B": [12]}, "kmax": 15, "qmin": 100, **common},
        {"command": "version", "id": 7},
    )
    k = row("linear", 20, "TE").k
    np.testing.assert_allclose(
        [mode["k_re"] + 1j * mode["k_im"] for mode in exact["result"]["modes"]], k, rtol=1e-13
    )
    fundamental = k.imag.argmax()
    for mode in (between["result"]["modes"][0], study["result"]["rows"][-1], scan["result"]["rows"][0]):
        assert mode["k_re"] == pytest.approx(k[fundamental].real, rel=1e-8)
    fields = [reply["result"]["fields"]["scalar"]["re"][fundamental][0] for reply in (exact, expansion)]
    assert abs(fields[1]) == pytest.approx(abs(fields[0]), rel=1e-5)
    assert "coefficients" not in expansion["result"]
    assert (version["id"], version["ok"], version["version"]) == (7, True, 1)


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        (b"{not json", "not JSON"),
        (b"\xff\xfe\xfd", "not JSON"),
        (b"[" * 100_000, "not JSON"),
        (b"[1, 2]", "JSON object"),
        (b'{"id": NaN, "command": "fly"}', "command must be one of"),
        (GOOD | {"id": [1]}, "id must be"),
        (GOOD | {"version": 2}, "version 1"),
        (GOOD | {"l": 0}, "l must be at least 1"),
        (GOOD | {"kmax": 1e9}, "past the limit"),
        (GOOD | {"k_max": 3}, "unknown key 'k_max'"),
        (GOOD | {"fields": "everywhere"}, "real numbers"),
        (GOOD | {"sphere": {"layers": [{"radius": 1, "eps": "exit()"}]}}, "no function"),
        ({"command": "solve", "sphere": LINEAR, "l": 1, "pol": "TE"}, "lacks the key 'N'"),
        (b" " * 3000 + b"{}" * 300_000, "past the limit"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_request_gets_an_error_and_the_next_is_served(request_, cause, monkeypatch):
    monkeypatch.setattr(serve, "MAX_FILE_BYTES", 200_000)
    bad, good = ask(request_, GOOD)
    assert (bad["ok"], bad["error"]["kind"]) == (False, "bad_input")
    assert cause in bad["error"]["message"]
    assert (good["id"], len(good["result"]["modes"])) == ("good", 32)


def test_warnings_come_with_the_reply():
    (reply,) = ask(GOOD | {"sphere": {"layers": [{"radius": 1, "eps": [4, -0.1]}]}})
    assert "gain" in reply["warnings"][0]


@pytest.mark.skipif(shutil.which("node") is None, reason="needs Node.js")
def test_the_node_client():
    client, command = (
        Path(__file__).parents[1] / "examples" / "client.mjs",
        Path(sys.executable).with_name("fastrse"),
    )
    output = subprocess.run(
        ["node", client, command], capture_output=True, text=True, timeout=240, check=True
    ).stdout
    assert output.startswith("refused: l must be at least 1")
    assert float(re.search(r"B = 12: k = (\S+),", output)[1]) == pytest.approx(
        row("linear", 20, "TM").k[7].real, rel=1e-13
    )


def test_materials():
    drude = row("drude", 1, "TM")
    sphere = {
        "unit": "um",
        "materials": drude.data["materials"],
        "layers": [{"radius": 0.02, "eps": "drude"}],
        "background_eps": "water",
    }
    modes, found = ask(
        {"command": "resonances", "sphere": sphere, "l": 1, "pol": "TM", **drude.window},
        {"command": "materials", "words": "silica", "at": 1.55},
    )
    (mode,) = modes["result"]["modes"]
    assert mode["k_re"] + 1j * mode["k_im"] == pytest.approx(drude.k[0], rel=1e-12)
    assert found["result"]["materials"][0]["n"] == pytest.approx(1.44402, abs=1e-5)

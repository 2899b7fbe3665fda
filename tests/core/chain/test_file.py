import json
import shutil

import numpy as np
import pytest

from datumgrids.core import Chain, FormatError, GridError, Step, open_chain, open_grid, save_chain
from support import data, grids


def written(path, *steps, encoding="utf-8"):
    path.write_text(json.dumps({"datumgrids": 1, "steps": steps}), encoding=encoding)
    return path


@pytest.fixture
def job(tmp_path):
    """A folder with a chain, and its grids in a folder of their own."""
    folder = tmp_path / "job"
    (folder / "grids").mkdir(parents=True)
    tiles = [grids.gtx(folder / f"grids/é {west}.gtx", grids.hills(9, 9) * 1000, west) for west in (10, 12)]
    heights = Step([open_grid(path, unit="millimetre") for path in tiles], method="biquadratic")
    chain = Chain([heights, Step(open_grid(shutil.copy(data.BETA, folder / "grids/shift.gsb")), reverse=True)])
    save_chain(chain, folder / "a.chain")
    return folder, chain.apply(13.1, 51.1, 100)


def test_it_survives_being_moved_with_its_grids_or_flattened(job):
    folder, wanted = job
    moved = folder.rename(folder.with_name("elsewhere"))
    chain = open_chain(moved / "a.chain")
    assert (chain.apply(13.1, 51.1, 100), chain.warnings()) == (wanted, [])
    shutil.move(moved / "a.chain", moved / "grids")
    assert open_chain(moved / "grids/a.chain").apply(13.1, 51.1, 100) == wanted


def test_a_changed_grid_is_named_and_a_missing_one_stops_it(job):
    folder, _ = job
    grids.gtx(folder / "grids/é 12.gtx", grids.hills(9, 9) * 1001, 12)
    (warning,) = open_chain(folder / "a.chain").warnings()
    assert "'é 12.gtx' has changed" in warning
    (folder / "grids/shift.gsb").unlink()
    with pytest.raises(GridError, match=r"step 2 of 'a.chain': there is no file 'grids/shift.gsb'"):
        open_chain(folder / "a.chain")


def test_it_never_replaces_one_of_its_grids(job):
    folder, _ = job
    with pytest.raises(GridError, match="same file"):
        save_chain(open_chain(folder / "a.chain"), folder / "grids/shift.gsb")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_one_that_was_typed_in_an_editor(tmp_path, monkeypatch, encoding):
    monkeypatch.setenv("PROJ_DATA", str(data.PROJ))
    (tmp_path / "sub").mkdir()
    grids.gtx(tmp_path / "sub/g.gtx", np.full((9, 9), 40))
    steps = {"grid": "sub\\g.gtx", "reverse": True, "note": "ours"}, {"grid": "BETA2007.gsb"}
    found = open_chain(written(tmp_path / "a.chain", *steps, encoding=encoding)).apply(11, 51, 1)
    assert (found.height, found.lon) == (41, open_grid(data.BETA).transform(11, 51).lon)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not valid JSON"),
        ('{"datumgrids": 1, "steps": [{"grid": "C:\\grids\\a.gsb"}]}', "write / or"),
        ("[" * 100_000, "not valid JSON"),
        ('{"steps": []}', "must begin"),
        ('{"datumgrids": 2, "steps": [{}]}', "Update Datum Grids"),
        ('{"datumgrids": 1, "steps": []}', "a list of 1 to"),
        ('{"datumgrids": 1, "steps": ["a.gsb"]}', 'either "grid" or "operation"'),
        ('{"datumgrids": 1, "steps": [{"grid": 5}]}', "cannot be 5"),
        ('{"datumgrids": 1, "steps": [{"grid": "a.gsb", "reverse": "false"}]}', "unquoted"),
        ('{"datumgrids": 1, "steps": [{"grid": "a.gsb", "inverse": true}]}', '"inverse" means nothing'),
    ],
    ids=range(10),
)
def test_a_bad_file_gets_its_reason(tmp_path, text, message):
    (tmp_path / "a.chain").write_text(text)
    with pytest.raises(FormatError, match=message):
        open_chain(tmp_path / "a.chain")

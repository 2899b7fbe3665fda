"""Saving and opening .chain files."""

import json
import shutil

import numpy as np
import pytest

from datumgrids.core import Chain, FormatError, GridError, Step, open_chain, open_grid, save_chain
from support import data, grids

POINT = (13.1, 51.1, 100)


def chain_text(*steps):
    return json.dumps({"datumgrids": 1, "steps": steps})


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "job/grids").mkdir(parents=True)
    return tmp_path / "job"


@pytest.fixture
def saved_chain(folder):
    """A chain that is saved as a.chain, with its grids in a subfolder."""
    tile_paths = [grids.gtx(folder / f"grids/é {west}.gtx", grids.hills(9, 9) * 1000, west) for west in (10, 12)]
    tiles = [open_grid(path, unit="millimetre") for path in tile_paths]
    shift_grid = open_grid(shutil.copy(data.BETA, folder / "grids/shift.gsb"))
    chain = Chain([Step(tiles, method="biquadratic"), Step(shift_grid, reverse=True)])
    save_chain(chain, folder / "a.chain")
    return chain


def test_it_survives_being_moved_with_its_grids(folder, saved_chain):
    expected = saved_chain.apply(*POINT)
    new_folder = folder.rename(folder.with_name("elsewhere"))
    chain = open_chain(new_folder / "a.chain")
    assert chain.apply(*POINT) == expected
    assert chain.warnings() == []


def test_it_survives_being_put_beside_its_grids(folder, saved_chain):
    expected = saved_chain.apply(*POINT)
    new_folder = folder.rename(folder.with_name("elsewhere"))
    shutil.move(new_folder / "a.chain", new_folder / "grids")
    assert open_chain(new_folder / "grids/a.chain").apply(*POINT) == expected


def test_a_changed_grid_is_named_in_a_warning(folder, saved_chain):
    grids.gtx(folder / "grids/é 12.gtx", grids.hills(9, 9) * 1001, 12)
    (warning,) = open_chain(folder / "a.chain").warnings()
    assert warning.code == "grid-changed"
    assert "'é 12.gtx'" in warning


def test_a_missing_grid_is_named_with_its_step(folder, saved_chain):
    (folder / "grids/shift.gsb").unlink()
    with pytest.raises(GridError, match=r"step 2 of 'a.chain': .*'grids/shift.gsb'") as raised:
        open_chain(folder / "a.chain")
    assert raised.value.code == "grid-missing"


def test_it_never_replaces_one_of_its_grids(folder, saved_chain):
    with pytest.raises(GridError) as raised:
        save_chain(open_chain(folder / "a.chain"), folder / "grids/shift.gsb")
    assert raised.value.code == "output-is-source"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_one_that_was_typed_in_an_editor_opens(tmp_path, monkeypatch, encoding):
    monkeypatch.setenv("PROJ_DATA", str(data.PROJ))
    (tmp_path / "sub").mkdir()
    grids.gtx(tmp_path / "sub/g.gtx", np.full((9, 9), 40))
    typed = chain_text({"grid": "sub\\g.gtx", "reverse": True, "note": "ours"}, {"grid": "BETA2007.gsb"})
    (tmp_path / "a.chain").write_text(typed, encoding=encoding)
    moved = open_chain(tmp_path / "a.chain").apply(11, 51, 1)
    assert moved.height == 41
    assert moved.lon == open_grid(data.BETA).transform(11, 51).lon


def test_a_namesake_in_the_current_folder_does_not_hide_a_grid_of_projs(tmp_path, folder, monkeypatch):
    (tmp_path / "BETA2007.gsb").write_text("not a grid")
    monkeypatch.setenv("PROJ_DATA", str(data.PROJ))  # On Windows, the other folder may be on another drive.
    monkeypatch.chdir(tmp_path)
    (folder / "a.chain").write_text(chain_text({"grid": "BETA2007.gsb"}))
    assert open_chain(folder / "a.chain").grids[0].path.samefile(data.BETA)


@pytest.mark.parametrize(
    ("content", "code", "detail"),
    [
        pytest.param("", "invalid-json", "'a.chain'", id="empty"),
        pytest.param('{"datumgrids": 1, "steps": [{"grid": "C:\\grids"}]}', "invalid-json", "write /", id="backslash"),
        pytest.param("[" * 100_000, "invalid-json", "'a.chain'", id="too deep"),
        pytest.param('{"steps": []}', "not-a-chain", '"datumgrids": 1', id="no version"),
        pytest.param('{"datumgrids": 2, "steps": [{}]}', "unsupported-version", "version 2", id="later version"),
        pytest.param(chain_text(), "invalid-step-list", "1 to 100", id="no steps"),
        pytest.param(chain_text("a.gsb"), "invalid-step", '"grid" or "operation"', id="step as text"),
        pytest.param(chain_text({"grid": 5}), "invalid-step", '"grid" .* 5', id="grid as number"),
        pytest.param(chain_text({"grid": "a.gsb", "reverse": "false"}), "invalid-step", "unquoted", id="quoted"),
        pytest.param(chain_text({"grid": "a.gsb", "inverse": True}), "unknown-key", '"inverse"', id="wrong key"),
    ],
)
def test_a_bad_file_is_refused_with_its_reason(tmp_path, content, code, detail):
    (tmp_path / "a.chain").write_text(content)
    with pytest.raises(FormatError, match=detail) as raised:
        open_chain(tmp_path / "a.chain")
    assert raised.value.code == code

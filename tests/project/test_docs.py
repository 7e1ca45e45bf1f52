"""The manual and the examples run as they are written."""

import importlib
import json
import re
import runpy
from pathlib import Path
from typing import get_args

import h5py
import numpy as np
import pytest
from definition import pooled
from numpy.testing import assert_allclose
from scenes import gaussian
from scipy.io import savemat
from writers import cells, save_netcdf, save_v73

import jamopt
from jamopt._base.linalg import dense
from jamopt._problem._schema import Group, Settings
from jamopt._sources.source import Source

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def text(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", text(page), flags=re.M | re.S)


def write_problem(body):
    Path(body.splitlines()[0].removeprefix("# ")).write_text(body, encoding="utf-8")


def lines(output):
    """Without the gap, whose digits are rounding."""
    return [line.rstrip() for line in output.splitlines() if "gap" not in line]


def test_the_commands_and_code_of_all_pages_in_their_order(run):
    listed = re.findall(r"^\|.*\(docs/(.*\.md)\) \|$", text(PAGES[0]), flags=re.M)
    assert sorted(listed) == [page.name for page in PAGES[1:]]
    for page in (PAGES[0], *listed):
        names, output = {}, ""
        for language, body in blocks(page):
            if language == "toml":
                write_problem(body)
            elif language == "python":
                exec(body, names)
            elif language == "sh":
                for line in body.splitlines():
                    output = run(line.removeprefix("jamopt ")).stdout
            elif language == "text":
                assert lines(output) == lines(body), page


@pytest.mark.parametrize(
    "name",
    re.findall(r"^# (\w+)\.toml", text("your-own-data.md"), flags=re.M),
)
def test_a_recipe_reads_what_was_saved(name, here):
    # Three users and the jammer: (transmitter, antenna, snapshot). The 9s must not be read.
    H = gaussian(np.random.default_rng(0), 4, 6, 60)
    R = pooled(H)
    gains_db = np.zeros(4)
    if name == "matlab":
        save_v73("channels.mat", setup={"R": np.moveaxis(R[:3], 0, -1), "Rw": R[3]})
    elif name == "mixed":
        np.save("two.npy", H[:2].swapaxes(1, 2))
        with h5py.File("third.h5", "w") as file:
            file["site/H"] = H[2].T
        np.savetxt("jammer.csv", R[3], delimiter=",")
    elif name == "book":
        stored = np.full((6, 6, 3, 2, 2), 9j)
        stored[:, :, :, 0, 0], stored[:, :, 0, 1, 0] = np.moveaxis(R[:3], 0, -1), R[3]
        savemat("book.mat", {"R": stored, "channelGaindB": np.zeros((3, 2, 2))})
        gains_db = np.array([-109, -112, -106, -104]) + 94
    elif name == "sionna":
        stored = np.full((3, 2, 6, 4, 2, 4, 5), 9j)
        stored[:, 0, :, :, 0] = H.reshape(4, 6, 3, 4, 5).transpose(2, 1, 0, 3, 4)
        np.save("sionna.npy", stored)
        gains_db = np.array([0, -3, 3, 0])
    elif name == "rt":
        down_the_columns = H[:, [3, 0, 4, 1, 5, 2]].conj()
        stored = 1e-6 * down_the_columns.reshape(1, 4, 6, 1, 2, 30).swapaxes(1, 2)
        np.save("rt.npy", (stored.real, stored.imag))
        gains_db += -120 + 94
    elif name == "measured":
        stored = np.concatenate([H[:3].transpose(2, 0, 1), np.full((1, 3, 6), np.nan)])
        save_netcdf("csi.nc", csi_re=stored.real, csi_im=stored.imag)
        polar = np.stack([abs(H[3].T), np.angle(H[3].T)], -1).reshape(60, 12)
        np.savetxt("jammer.csv", np.column_stack([np.arange(60), polar]), delimiter=",")
        gains_db -= 10 * np.log10(np.mean(abs(H) ** 2, axis=(1, 2)))
    elif name == "cellfree":
        blocks_by_site = np.stack([R[:, :3, :3], R[:, 3:, 3:]]).transpose(2, 3, 0, 1)
        savemat("cellfree.mat", {"R": blocks_by_site, "HMean": H[:, :, 0].reshape(4, 2, 3).T})
        R = (R + pooled(H[:, :, :1])) * np.kron(np.eye(2), np.ones((3, 3)))
    elif name == "packets":
        for user in range(3):
            packets = np.full((10, 6, 8), 9j)
            packets[:, :, 1:7] = H[user].reshape(6, 10, 6).swapaxes(0, 1)
            savemat(f"user{user + 1}.mat", {"csi": cells(*packets)})
        samples = H[3].reshape(6, 12, 5).swapaxes(0, 1)
        rows = 0.5 + np.stack([samples.real, samples.imag], axis=1).reshape(12, 60)
        savemat("jammer-2.mat", {"HT": rows[:4]})
        savemat("jammer-10.mat", {"HT": rows[4:]})
    elif name == "deepmimo":
        np.save("deepmimo.npy", np.stack([1e-6 * H, 9 + 0 * H], axis=1) / np.sqrt(512))
        gains_db += -120 - 10 * np.log10(512) + 27.1 + 94
    else:
        savemat("quadriga.mat", {"H": cells(*1e-6 * H.reshape(4, 1, 6, 12, 5))})
        gains_db += -120 + 94
    for language, body in blocks("your-own-data.md"):
        if language == "toml":
            write_problem(body)
    scenario = jamopt.load(f"{name}.toml").scenario
    expected = R * 10 ** (gains_db[:, None, None] / 10)
    assert_allclose(dense(scenario.channels.covariance), expected, rtol=1e-10)


@pytest.mark.parametrize(
    "module", ["", ".ms", ".channel", ".corollaries", ".link", ".study", ".paper", ".plot"]
)
def test_every_public_name_is_in_the_reference(module):
    found = importlib.import_module(f"jamopt{module}")
    section = text("python.md").partition(f"## jamopt{module}\n")[2].partition("\n## ")[0]
    listed = {*re.findall(r"`(\w+)", section), *re.findall(r"## jamopt\.(\w+)", text("python.md"))}
    assert set(found.__all__) - listed <= {"__version__"}
    assert all(hasattr(found, name) for name in found.__all__)


def test_every_key_is_in_the_reference():
    keys = [
        key if key in Group.model_fields else f"{section}.{key}"
        for section, field in Settings.model_fields.items()
        for key in (get_args(field.annotation) or [field.annotation])[0].model_fields
    ]
    assert [
        key for key in [*keys, *Source.model_fields] if f"`{key}`" not in text("problem-file.md")
    ] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r'(?:\]\(|src=")([^)"]+)', text(page)):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(target), flags=re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def printed(name, capsys):
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
    return capsys.readouterr().out


def numbers(pattern, output):
    return [float(number) for number in re.findall(pattern, output)]


def test_the_example_of_optimal_splits(capsys):
    assert re.findall(r"(\w+): optimal", printed("optimal_splits", capsys)) == [
        "system",
        "jammer",
        "game",
    ]


def test_the_example_of_a_cycle(capsys):
    plain, _, safeguarded = printed("cycling_game", capsys).partition("With a bracket")
    *_, before, other, last = numbers(r"zeta = ([\d.]+)", plain)
    assert before == last
    assert abs(other - last) > 0.1
    assert "game: optimal" in safeguarded


def test_the_example_of_the_corollaries(capsys):
    verdicts = re.findall(r"^(\w+):", printed("high_power_corollaries", capsys), flags=re.M)
    assert verdicts == ["confirmed", "singular", "singular"]


def test_the_example_of_the_whole_chain_errs_far_less_with_the_window(capsys):
    without, windowed = np.reshape(numbers(r"\d\.\d+", printed("whole_chain", capsys)), (2, 3))
    assert 0 < windowed.sum() < without.sum() / 3
    assert windowed.max() < 0.05


def test_the_example_of_protection(capsys):
    rates = numbers(r"([\d.]+) bit/s/Hz", printed("protect_every_user", capsys))
    assert rates == pytest.approx([1.9148, 1.9336, 2.5464], abs=1e-4)


def test_the_example_of_an_uncertain_jammer(capsys):
    rates = numbers(r"(\d\.\d+)", printed("uncertain_jammer", capsys))
    assert rates[2:] == pytest.approx([2.553, 2.075, 1.744, 0.021], abs=2e-3)


def test_the_example_of_what_helps_prints_the_readmes_table(capsys, monkeypatch, here):
    Path("quick.toml").write_text(jamopt.problem_text("five-users") + "[receiver]\nblocks = 200\n")
    monkeypatch.setattr("sys.argv", ["what_helps.py", "quick.toml"])
    _, *rows = printed("what_helps", capsys).splitlines()
    assert len(rows) == 9
    for row in rows:
        defence, *rates = re.split("  +", row)
        (shown,) = re.findall(rf"\| {defence} \| ([\d.]+) \| ([\d.]+)", text(PAGES[0]))
        for in_readme, rate in zip(shown, rates, strict=True):
            mean, _, error = rate.partition(" ± ")
            assert abs(float(in_readme) - float(mean)) <= 0.011 + 4 * float(error or 0), defence


def test_the_example_of_a_receiver_of_ones_own(capsys):
    output = printed("own_receiver", capsys)
    assert re.findall(r"game: (\w+)", output) == ["optimal", "approximate"]
    assert "a search for least_squares" in output


def test_the_example_of_a_programme_of_ones_own(capsys):
    (sinr,) = numbers(r"SINR is (\d\.\d+)", printed("own_programme", capsys))
    assert sinr == pytest.approx(2.889, rel=5e-3)


def test_the_notebook(here):
    notebook = (ROOT / "examples/from_scene_to_figure.ipynb").read_text(encoding="utf-8")
    names, shown = {}, []
    for cell in json.loads(notebook)["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"][:-1]), names)
            shown.append(eval("".join(cell["source"][-1:]), names))
    solution, table, _, plan = shown
    assert (solution.status, plan.value) == ("optimal", 12)
    assert table._repr_html_().count("<tr>") == 16
    assert len(names["ax"].lines) == 3
    assert (here / "splits.pdf").exists()

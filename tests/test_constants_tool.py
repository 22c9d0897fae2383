"""The tool that halves and doubles constants, which the guide for contributors recommends."""

from benchmarks import constants, panel
from lk_fourierfold.folding import alternate, gls


def test_only_a_modules_own_numbers_are_tried():
    assert dict(constants.constants("folding.gls"))["ROUGH"] == gls.ROUGH
    assert "ROUGH" not in dict(constants.constants("folding.alternate"))


def test_a_count_stays_whole_and_a_fraction_under_one():
    assert constants.trial_values(5) == (2, 10)
    assert constants.trial_values(0.8) == (0.4, 0.9)


def test_a_constant_changes_wherever_it_was_imported_and_is_restored(monkeypatch):
    monkeypatch.setattr(panel, "run_case", lambda name: (gls.ROUGH, alternate.ROUGH))
    monkeypatch.setattr(panel, "summary", lambda cases: set(cases.values()))
    monkeypatch.setattr(constants, "case_names", lambda module: ["any"])
    before = gls.ROUGH
    assert constants.figures("folding.gls", ("ROUGH", 7.0)) == {(7.0, 7.0)}
    assert gls.ROUGH == alternate.ROUGH == before


def test_only_a_clear_loss_is_named_and_time_is_none():
    before = {"accuracy: orbit": 10.0, "accuracy: transit": 10.0, "accuracy: seconds": 1.0}
    after = {"accuracy: orbit": 10.2, "accuracy: transit": 12.0, "accuracy: seconds": 9.0}
    assert constants.worse(before, after) == ["accuracy: transit 10 to 12"]

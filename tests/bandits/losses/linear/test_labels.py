import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import bandits
import geometry
from bandits import classification, simulate

RNG = np.random.default_rng(0)
ROWS = np.column_stack([RNG.normal(size=(60, 2)).round(4) * [1, 8] + 0.5, RNG.integers(2, size=60)]).round(4)
ANSWERS = (ROWS[:, 0] > 0) * 1 + (ROWS[:, 1] > 2)
NAMES = np.array(["ant", "bee, wild", "émeu"])[ANSWERS]
FRAME = pd.DataFrame({"a": ROWS[:, 0], "kind": NAMES, "b": ROWS[:, 1], "wet": ROWS[:, 2] > 0})


class Constant:
    def __init__(self):
        self.seen = []

    def start(self, body, horizon, seed):
        self.length = body.ambient_dim
        return self

    def act(self, arms):
        self.seen.append(arms)
        return 1

    def update(self, loss):
        assert loss in (0, 1)


def assert_is_the_table(problem):
    expected = classification(ROWS, ANSWERS)[0]
    np.testing.assert_array_equal(problem[0].features, expected.features)
    np.testing.assert_array_equal(problem[0].answers(3), expected.answers(3))


def test_a_run_counts_wrong_labels_and_shows_rows_in_blocks():
    learner = Constant()
    run = simulate(learner, *classification(ROWS, NAMES, standardise=False, constant=False, shuffle=False))
    np.testing.assert_array_equal(run.loss, np.cumsum(ANSWERS != 1))
    np.testing.assert_array_equal(run.regret, run.loss)
    np.testing.assert_array_equal(learner.seen, [np.kron(np.eye(3), row) for row in ROWS])
    assert learner.length == 9


def test_by_default_rows_are_standardised_given_a_constant_and_shuffled_by_seed():
    arms, _ = classification(np.column_stack([ROWS * [1e90, 1e-90, 1], np.full(60, 0.1)]), ANSWERS)
    expected = np.column_stack([(ROWS - ROWS.mean(axis=0)) / ROWS.std(axis=0), np.zeros(60), np.ones(60)])
    np.testing.assert_allclose(arms.features, expected, atol=1e-12)
    orders = []
    for seed in (0, 0, 1):
        rows = np.array([offered[0, :5] for offered in arms.rounds(seed=seed)])
        orders.append([np.abs(expected - row).sum(axis=1).argmin() for row in rows])
        np.testing.assert_array_equal(arms.answers(seed), ANSWERS[orders[-1]])
    assert orders[0] == orders[1] != orders[2] and sorted(orders[2]) == list(range(60))


@pytest.mark.parametrize("as_row", [False, True])
def test_the_users_loop_takes_the_arms_or_just_the_row(as_row):
    arms, losses = classification(ROWS, NAMES)
    run = simulate(bandits.SquareCB(), arms, losses, seed=1, record=True)
    learner, named = bandits.SquareCB().start(arms, seed=1, loss_range=(0, 1)), []
    for offered, answer in zip(arms.rounds(seed=1), arms.answers(1), strict=True):
        for bad in (offered[::-1], offered[0, :3]):
            with pytest.raises(ValueError, match=f"round {len(named)} needs a row of 4 features"):
                learner.act(bad)
        named.append(learner.act(offered[0, :4] if as_row else offered))
        learner.update(named[-1] != answer)
    np.testing.assert_array_equal(np.eye(3)[named], run.actions)


def test_nothing_is_stored_for_each_pair_of_labels_or_each_label_and_row():
    rows = np.random.default_rng(0).normal(size=(2000, 15))
    arms, _ = classification(rows, np.arange(2000) % 100)
    assert len(pickle.dumps(arms)) < 1.2 * rows.nbytes
    assert len(pickle.dumps(bandits.LinUCB().start(arms))) < 4 * 8 * 100 * 16**2


@pytest.mark.parametrize(
    "labels",
    [
        NAMES,
        list(NAMES),
        ANSWERS * 5.0 + 2,
        ANSWERS[:, None],
        pd.Series(NAMES, dtype="category"),
        ANSWERS + 2**60,
    ],
    ids=lambda labels: type(labels).__name__,
)
def test_labels_are_numbers_or_text(labels):
    assert_is_the_table(classification(ROWS, labels))


SAVED = {
    "plain.csv": {"index": False},
    "indexed.csv": {},
    "windows.csv": {"index": False, "encoding": "utf-8-sig", "lineterminator": "\r\n"},
    "german.csv": {"index": False, "sep": ";", "decimal": ",", "encoding": "cp1252"},
    "unicode.txt": {"index": False, "sep": "\t", "encoding": "utf-16"},
    "quoted.csv.gz": {"index_label": "id", "quoting": 1},
    "book.xlsx": {"index": False},
    "columns.parquet": {},
}


@pytest.mark.filterwarnings("ignore:.*read as Windows-1252")
@pytest.mark.parametrize("name", SAVED)
@pytest.mark.parametrize("label_first", [False, True])
@pytest.mark.parametrize("kinds", [NAMES, ANSWERS + 0.5], ids=["text", "numbers"])
def test_a_table_is_the_same_however_it_is_saved(tmp_path, name, label_first, kinds):
    frame = FRAME.assign(kind=kinds)[["kind", "a", "b", "wet"] if label_first else FRAME.columns]
    save = {"xlsx": frame.to_excel, "parquet": frame.to_parquet}.get(name.split(".")[1], frame.to_csv)
    save(tmp_path / name, **SAVED[name])
    assert_is_the_table(classification(tmp_path / name, "kind"))
    assert_is_the_table(classification(frame, "kind"))


@pytest.mark.parametrize("label", ["kind", -1])
@pytest.mark.parametrize("index", [False, True])
def test_a_header_of_column_numbers_is_no_example(tmp_path, label, index):
    pd.DataFrame(ROWS).assign(kind=NAMES).to_csv(tmp_path / "numbered.csv", index=index)
    assert_is_the_table(classification(tmp_path / "numbered.csv", label))


def test_what_people_add_to_a_sheet_is_no_feature_and_no_example(tmp_path):
    frame = FRAME.rename(columns=str.upper).assign(Remarks=["checked", ""] * 30)
    frame.set_axis(range(1, 61)).to_csv(tmp_path / "sheet.csv", index_label="No.")
    with pytest.warns(UserWarning, match="'Remarks' holds text and was left out"):
        assert_is_the_table(classification(tmp_path / "sheet.csv", "kind"))
    frame.loc[60] = [1.5, "Total", 2.5, True, ""]
    with pytest.raises(ValueError, match="row 61, .* looks like a summary"):
        classification(frame, "kind", columns=[0, 2])


def test_a_file_without_a_header_takes_a_position(tmp_path):
    FRAME[["a", "b", "wet", "kind"]].to_csv(tmp_path / "bare.csv", header=False, index=False)
    assert_is_the_table(classification(tmp_path / "bare.csv", -1))


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("kind", None, r"(row 8|line 9), column 2 \('kind'\): the label is missing"),
        ("kind", "?", r"(row 8|line 9), column 2 \('kind'\): the label is missing"),
        ("b", np.nan, r"(row 8|line 9), column 3 \('b'\)"),
        ("b", "tall", r"(row 8|line 9), column 3 \('b'\): 'tall' is not a finite number"),
        ("wet", "maybe", r"column 4 \('wet'\)"),
    ],
)
def test_a_bad_cell_is_named(tmp_path, column, value, message):
    frame = FRAME.astype({column: object})
    frame.loc[7, column] = value
    frame.to_csv(tmp_path / "bad.csv", index=False)
    for source in (frame, tmp_path / "bad.csv"):
        with pytest.raises(ValueError, match=message):
            classification(source, "kind")


@pytest.mark.parametrize("place", [0, 2, 4])
def test_a_text_feature_becomes_indicators_unless_it_is_left_out(tmp_path, place):
    frame = FRAME.copy()
    frame.insert(place, "colour", ["red", "blue"] * 30)
    frame.to_csv(tmp_path / "text.csv", index=False)
    for source in (frame, tmp_path / "text.csv"):
        features = classification(source, "kind", standardise=False, constant=False)[0].features
        at = place - (place > 1)
        np.testing.assert_array_equal(features[:, at : at + 2], [[0, 1], [1, 0]] * 30)
        np.testing.assert_array_equal(np.delete(features, [at, at + 1], axis=1), ROWS)
        assert_is_the_table(classification(source, "kind", columns=["a", "b", "wet"]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: classification(ROWS, [*NAMES[:-1], None]), "row 60, counted from 1: the label is missing"),
        (lambda: classification(ROWS, [np.nan, *ANSWERS[1:]]), "row 1, counted from 1: the label is missing"),
        (lambda: classification([[1, "red"], [2, 3]], [0, 1]), "row 1, column 2: 'red' is not"),
        (lambda: classification(ROWS, ANSWERS[1:]), "each of the 60 rows"),
        (lambda: classification(ROWS, np.ones(60)), "nothing to choose"),
        (lambda: classification(FRAME, "class"), "names among 'a', 'kind'"),
        (lambda: classification(FRAME, "kind", columns=["a", "kind"]), "must not include the labels"),
        (lambda: classification(ROWS, ANSWERS, shuffle="no"), "shuffle must be True or False"),
        (lambda: simulate(Constant(), *classification(ROWS, ANSWERS), 61), "only 60 rounds"),
        (lambda: simulate(Constant(), classification(ROWS, ANSWERS)[0], bandits.Stochastic()), "own losses"),
        (
            lambda: simulate(Constant(), geometry.Simplex(3), classification(ROWS, ANSWERS)[1]),
            "needs labelled",
        ),
    ],
)
def test_what_cannot_work_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("twin", ["CAT", "cat.", "\uff43\uff41\uff54"])
def test_a_label_typed_in_two_ways_gets_a_warning(twin):
    labels = ["cat", "dog", twin] * 20
    with pytest.warns(UserWarning, match="count as two labels"):
        classification(ROWS, labels)
    with warnings.catch_warnings(action="error"):
        assert len(classification(ROWS, labels, check=False)[0].labels) == 3
        assert len(classification(ROWS, ["a", "A", "b"] * 20)[0].labels) == 3


def test_codes_that_are_equal_as_numbers_stay_apart():
    with pytest.warns(UserWarning, match="count as two labels"):
        assert len(classification(ROWS, ["250.1", "250.10", "038", "38"] * 15)[0].labels) == 4
    assert classification(ROWS, ["1", "1.0", "2"] * 20)[0].labels == (1, 2)


def test_labels_in_another_order_than_their_rows_are_refused():
    features, labels = FRAME[["a", "b", "wet"]], FRAME["kind"].sample(frac=1, random_state=0)
    with pytest.raises(ValueError, match="same index in different orders"):
        classification(features, labels)
    assert_is_the_table(classification(features, labels.loc[features.index]))


def test_every_leading_index_is_left_out_but_not_a_measured_one(tmp_path):
    FRAME.set_axis(range(1, 61)).to_csv(tmp_path / "saved.csv", index_label="PassengerId")
    for _ in range(3):
        assert_is_the_table(classification(tmp_path / "saved.csv", "kind"))
        pd.read_csv(tmp_path / "saved.csv").to_csv(tmp_path / "saved.csv")
    assert_is_the_table(classification(FRAME.rename(columns={"a": "index"}), "kind"))

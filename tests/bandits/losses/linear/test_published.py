"""Labelled data in the forms in which it is published."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.io.arff import loadarff

import bandits
from bandits import ExampleFile, classification
from geometry import Ball
from geometry.files import read_table

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
RNG = np.random.default_rng(0)
X = RNG.normal(size=(40, 2)).round(3)
KINDS = np.repeat(["a", "b"], 20)


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (path := tmp_path / "data").write_text(text.replace(" / ", "\n"))
        return path

    return save


def plain(*arguments, **options):
    """The features as they were read, and each row's label."""
    arms, _ = classification(*arguments, standardise=False, constant=False, shuffle=False, **options)
    return arms.features.tolist(), [arms.labels[answer] for answer in arms.answers()]


def assert_plays(file, features, targets):
    """The file has the best point and loss of the arrays."""
    body = Ball(np.zeros(len(features[0])), 1.0)
    kind = bandits.LogisticLoss if file.loss == "logistic" else bandits.SquaredLoss
    runs = [bandits.simulate(bandits.GradientDescent(), body, x) for x in (file, kind(features, targets))]
    np.testing.assert_array_equal(runs[0].loss, runs[1].loss)


def wrong_share(problem):
    run = bandits.simulate(bandits.LinUCB(radius=0.5), *problem)
    return run.loss[-1] / run.rounds[-1]


@pytest.mark.parametrize("label", [None, -1, 0, "label"])
@pytest.mark.parametrize(
    "text",
    [
        "+1 1:0.5 3:-2 / -1 2:1e-3  / +1",
        "# made up / 1.0\t2:-2\t0:.5 # from 0 /  / -1.0\t1:0.001 / 1",
    ],
)
def test_libsvm(saved, text, label):
    assert plain(saved(text), label) == ([[0.5, 0, -2], [0, 0.001, 0], [0, 0, 0]], [1, -1, 1])


@given(arrays(float, (4, 3), elements=st.just(0.0) | st.floats(-1e9, 1e9)))
def test_libsvm_gives_back_what_was_written(tmp_path_factory, table):
    table[0, 1:] = 0.5
    lines = [" ".join([str(y), *(f"{i}:{x}" for i, x in enumerate(row, 1) if x)]) for y, *row in table]
    (path := tmp_path_factory.mktemp("libsvm") / "data").write_text("\n".join(lines))
    np.testing.assert_array_equal(read_table(path, check=False).values, table)


def test_times_of_day_are_not_libsvm(saved):
    assert read_table(saved("5 10:30 / 7 10:31 / 6 10:32")).values.tolist() == [[5], [7], [6]]
    assert plain(saved("1 1:30 2:15 / 0 1:31 2:45")) == ([[30, 15], [31, 45]], [1, 0])


HEAD = "@relation r / @attribute 'a b' real / @attribute c {red, 'dark, blue'} / @attribute y {no,yes} / "


@pytest.mark.parametrize(
    "text",
    [
        f"% note / {HEAD}@DATA / 1.5,red,yes / % note / 0, 'dark, blue', no % note",
        f'{HEAD}@data / 1.5\tred\tyes / 0\t"dark, blue"\tno',
        f"{HEAD}@data / {{0 1.5, 2 yes}} / {{1 'dark, blue'}}",
        "@relation r / @attribute y{no, yes} / @attribute a real[0.0,2.0] / @attribute c {red, dark blue} / "
        "@inputs a, c / @outputs y / @data / yes, 1.5, red / no, 0, dark blue",
    ],
    ids=["dense", "tabs", "sparse", "KEEL"],
)
def test_arff(saved, text):
    features = [[1.5, 0, 1], [0, 1, 0]]
    assert plain(saved(text)) == plain(saved(text), "y") == (features, ["yes", "no"])
    assert_plays(ExampleFile(saved(text), loss="logistic"), features, [1, -1])


def test_arff_with_a_comment_in_braces_and_an_output_in_other_capitals(saved):
    head = "@relation r / @attribute Y {0,1} % the {class} / @attribute x real / @output y / @data / "
    assert plain(saved(head + "1,0.5 / 0,2")) == ([[0.5], [2]], [1, 0])


def test_numbers_that_are_declared_nominal_are_categories(saved):
    head = "@relation r / @attribute a {1,2,3} / @attribute b {0,1} / @attribute y {0,1} / @data / "
    assert plain(saved(head + "3,1,0 / 1,0,1 / 2,1,1"))[0] == [[0, 0, 1, 1], [1, 0, 0, 0], [0, 1, 0, 1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2 1:1 / 2 2:1", "line 1: '1,2' is several labels"),
        ("1 1:1 1:2 / 2 2:1", "line 1: '1:2' repeats an index"),
        ("1 qid:3 1:1 / 2 qid:3 2:1", "'qid:3' is not an index:value"),
        ("1 1:1 / 2 2:1 / 1 1:1 2", "line 3: '2' is not an index:value"),
        ("up 1:0.5 2:1 / down 2:1.5", "line 1: 'up' is not a finite"),
        ("1 1:1 / 2 2:nan", "line 2: 'nan' is not a finite"),
        ("1 1:1 / 2 99999999999:1", "above the limit"),
        (f"{HEAD}@data / 1,red,yes / ?,red,no", r"line 7, column 1 \('a b'\)"),
        (f"{HEAD}@data / 1,red,yes / 2,rde,no", "line 7: 'rde' is not among"),
        (f"{HEAD}@data / 1,red,yes,{{5}}", "line 6 has 4 values"),
        (f"{HEAD}@data / {{0 1}}, {{5}}", "sparse row"),
        (f"{HEAD}@data / {{3 1}}", "sparse row"),
        (f"{HEAD}@attribute bag relational / @data / 1", "relational"),
        (f"{HEAD}@outputs c, y / @data / 1,red,yes", "@outputs must name one"),
        (f"{HEAD}@data", "no rows"),
        ('x,y / 0.5,"1,2" / 0.7,2', "line 2.*several labels"),
        ('x,y / 5,"1,2" / 7,"2,3"', "several labels"),
        ("x;y / 0.5;1,2 / 0.7;2", "several labels"),
        ('x,y / 0.5,"[1, 2]" / 0.7,[2]', "several labels"),
        ("x,y / 0.5,a|b / 0.7,a / 0.1,b", "several labels"),
        ("x,y" + " / 5kg,a / 7kg,b" * 4, "'5kg' is not a finite number"),
        ("x,y" + " / $5,a / $7,b" * 4, "currency"),
        ("x,y / " + "low,a / high,b / " * 150 + "3,a", "'low' is not a finite number"),
        ("red,big,a / blue,small,b", "header=True or header=False"),
    ],
)
def test_what_cannot_be_vouched_for_is_refused(saved, text, message):
    with pytest.raises(ValueError, match=message):
        classification(saved(text), -1)


@pytest.mark.parametrize("labels", [[[1, 2], [2]], [{"a", "b"}, {"a"}], ["1,2", "2"], [("a", "b"), ("a",)]])
def test_a_row_has_one_label(labels):
    with pytest.raises(ValueError, match="several labels"):
        classification([[0.5], [0.7]], labels)


def test_intervals_are_single_labels():
    assert len(classification(X, pd.cut(X[:, 0], 3))[0].labels) == 3


@pytest.mark.parametrize("title", ["", "Fruit in 2024 /  / "])
@pytest.mark.parametrize("header", ["", "kind,colour,size / "])
@pytest.mark.parametrize("separator", ",;\t")
def test_a_table_of_nothing_but_categories(saved, title, header, separator):
    text = (title + header + "a,red,? / b,blue,big / b,red,big / " * 3).replace(",", separator)
    features = [[0, 1, 1, 0], [1, 0, 0, 1], [0, 1, 0, 1]] * 3
    assert plain(saved(text), 0) == (features, ["a", "b", "b"] * 3)
    assert_plays(ExampleFile(saved(text), loss="logistic", target=0), features, [-1, 1, 1] * 3)
    with pytest.raises(ValueError, match="cut short"):
        classification(saved(text + f"a{separator}big"), 0)


@pytest.mark.parametrize("gap", [" ", "   ", ","])
def test_a_name_first_and_a_label_last(saved, gap):
    path = saved("AB_1 0.1 0.2 cp\nAC_2 0.3 0.1 im".replace(" ", gap))
    assert plain(path, -1) == plain(path, 3, index=True) == ([[0.1, 0.2], [0.3, 0.1]], ["cp", "im"])


@pytest.mark.parametrize("name", ["id", "ID", "sample_id", "PatientID", "Unnamed: 0", "row"])
@pytest.mark.parametrize("place", [0, 1, 3])
@pytest.mark.parametrize("ids", [range(40), range(900, 100, -20), [f"s{i}" for i in range(40)]])
def test_an_id_is_no_feature_wherever_it_stands(name, place, ids):
    frame = pd.DataFrame({"kind": KINDS, "x": X[:, 0], "z": X[:, 1]})
    frame.insert(place, name, ids)
    assert plain(frame, "kind")[0] == X.tolist()


def test_a_nameless_count_is_left_out_and_a_doubtful_one_is_warned_of(saved):
    def table(ids):
        return saved(pd.DataFrame(X, index=ids).assign(kind=KINDS).to_csv(header=False))

    assert plain(table(range(1, 41)), -1)[0] == X.tolist()
    assert len(plain(table(range(1, 41)), -1, index=False)[0][0]) == 3
    for ids in (range(100, 900, 20), RNG.permutation(40)):
        with pytest.warns(UserWarning, match="column 1: this column may number the rows"):
            classification(table(ids), -1)
    with pytest.warns(UserWarning, match="column 3: this column may number the rows"):
        classification(np.c_[X, np.arange(40)], KINDS)


def test_a_constant_column_survives_standardising():
    x = np.random.default_rng(0).normal(size=3000)
    assert wrong_share(classification(np.c_[np.ones(3000), x], x > 1, constant=False)) < 0.03
    assert wrong_share(classification(x, x > 1, constant=False)) > 0.3


def test_example_files_take_any_two_classes_and_categories(saved):
    assert_plays(ExampleFile(saved("2 1:0.5 / 1 2:3"), loss="logistic"), [[0.5, 0], [0, 3]], [1, -1])
    assert_plays(ExampleFile(saved("1 1:0.5 / 2 2:3 / 3 1:1")), [[0.5, 0], [0, 3], [1, 0]], [1, 2, 3])
    path = saved("id,y,area,x / 1,5,north,0.5 / 2,7,east,0.1 / 3,4,north,0.2")
    assert_plays(ExampleFile(path, target=0), [[0, 1, 0.5], [1, 0, 0.1], [0, 1, 0.2]], [5, 7, 4])
    with pytest.warns(UserWarning, match="holds text and was left out"):
        assert_plays(ExampleFile(path, target="y"), [[0.5], [0.1], [0.2]], [5, 7, 4])


@pytest.mark.parametrize(
    ("name", "label", "shape", "labels"),
    [
        ("a9a", None, (32561, 123), (-1, 1)),
        ("heart_scale", None, (270, 13), (-1, 1)),
        ("glass.data", -1, (214, 9), (1, 2, 3, 5, 6, 7)),
        ("agaricus-lepiota.data", 0, (8124, 117), ("e", "p")),
    ],
)
def test_public_files(data, name, label, shape, labels):
    arms, _ = classification(data / "labelled" / name, label, constant=False)
    assert (arms.features.shape, arms.labels) == (shape, labels)


def test_iris_is_what_scipy_reads(data):
    rows = loadarff(path := data / "labelled" / "iris.arff")[0].tolist()
    assert plain(path, "class") == ([list(row[:4]) for row in rows], [row[4].decode() for row in rows])
    assert read_table(path, check=False).columns == ("sepallength", "sepalwidth", "petallength", "petalwidth")


def test_mushrooms_are_learnt(data):
    assert wrong_share(classification(data / "labelled" / "agaricus-lepiota.data", "edibility")) < 0.02


def test_a_frame_can_declare_numbers_among_words_to_be_categories():
    frame = pd.DataFrame({"doors": ["2", "5more", "2"], "kind": ["a", "b", "a"]})
    assert plain(frame.astype("category"), "kind")[0] == [[1, 0], [0, 1], [1, 0]]


@pytest.mark.parametrize("mark", ",;\t")
@pytest.mark.parametrize("rows", ["a,type 2 diet,x / b,none,y", "a,low,grade 1 / b,high,grade 2"])
def test_a_number_within_a_category_is_no_column(saved, rows, mark):
    features, labels = plain(saved(f"{rows} / ".replace(",", mark) * 5), -1)
    assert np.shape(features) == (10, 4) and labels[1] in ("y", "grade 2")


def test_what_is_only_like_an_id_is_not_dropped_in_silence():
    frame = pd.DataFrame({"kind": KINDS, "x": X[:, 0], "Id": X[:, 1], "PAID": RNG.permutation(900)[:40]})
    assert np.shape(plain(frame, "kind")[0]) == (40, 3)
    with pytest.warns(UserWarning, match="'patient_id'.* may number the rows"):
        classification(frame.assign(patient_id=np.arange(40) // 2), "kind")
    with pytest.warns(UserWarning, match="'x' holds text"):
        classification(frame.assign(x=[f"{i}.5 metres" for i in range(40)]), "kind")


def test_libsvms_labels_are_no_feature_beside_others(saved):
    assert plain(saved("1 1:0.5 / 2 1:3"), ["a", "b"]) == ([[0.5], [3]], ["a", "b"])


def test_a_few_readings_that_all_differ_are_no_id():
    with pytest.warns(UserWarning, match="'NO'.* may number the rows"):
        features, _ = plain(pd.DataFrame({"x": X[:, 0], "NO": np.arange(40) * 7 % 41}), KINDS)
    assert np.shape(features) == (40, 2)


def test_an_example_file_warns_of_an_id():
    with pytest.warns(UserWarning, match="'CustomerId'.* may number the rows"):
        assert ExampleFile(pd.DataFrame({"x": X[:, 0], "CustomerId": range(40), "y": X[:, 1]})).table


@pytest.mark.parametrize("form", ["{} years", "EUR {}", "[{}]"])
def test_quantities_do_not_become_categories_in_silence(form):
    frame = pd.DataFrame({"x": X[:, 0], "age": [form.format(i % 12) for i in range(40)], "y": X[:, 1]})
    for read in (lambda: classification(frame, KINDS), lambda: ExampleFile(frame).table):
        with pytest.warns(UserWarning, match="'age'.* is read as a category"):
            read()


def test_a_quantity_is_not_taken_for_the_labels_in_silence(saved):
    with pytest.warns(UserWarning, match="labels look like a quantity"):
        classification(saved(" / ".join(f"{y} 1:{x}" for x, y in X)))


def test_names_first_are_not_counted_in_the_targets_position(saved):
    path = saved("city,x,y / Oslo,0.5,7 / Rome,0.1,4 / Bern,0.2,5")
    assert_plays(ExampleFile(path, target=1), [[0.5], [0.1], [0.2]], [7, 4, 5])


def test_a_folder_goes_by_the_columns_that_are_played(saved, tmp_path):
    def study(text, dim):
        losses, out = ExampleFile(saved(text), target="y", check=False), tmp_path / str(dim)
        bandits.compare(
            [bandits.GradientDescent()], Ball(np.zeros(dim), 1.0), losses, 3, 1, out=out, workers=1
        )
        return {path: path.stat().st_mtime_ns for path in out.glob("runs/*/*")}

    text = "x,area,y / 0.5,east,7 / 0.1,west,4 / 0.2,east,5"
    assert study("x,y / 0.5,7 / 0.1,4 / 0.2,5", 1) == study(text, 1) != {}
    study(text, 3)
    with pytest.raises(ValueError, match="have changed"):
        study(text.replace("east,5", "west,5"), 3)

"""A typed equation on the page, with no browser: who owns it, and what can be taken away."""

import shlex
from urllib.parse import urlencode

import pytest

from mvem_dash import Equation, simulate
from mvem_dash.campaign import Source
from mvem_dash.dashboard.screen.elements import Text
from mvem_dash.dashboard.state.session import Session
from mvem_dash.dashboard.views.fit import FitView
from mvem_dash.dashboard.widgets.equation import Editor
from mvem_dash.dashboard.widgets.sharing import outcome_recipe
from mvem_dash.records.example import anemometer_file
from tests.dashboard.visitor import Visitor

OWN = 'dX = (a - b*X) dt + s dW  # it\'s "plain"\nX(0) = 1\ns = 0.5'


@pytest.fixture
def visit():
    pages = []
    yield lambda **link: pages.append(Visitor(urlencode(link))) or pages[-1]
    for page in pages:
        page.close()


def file_of(name, rng=1):
    return Source(
        f"{name}{rng}.csv", simulate(Equation(name), horizon=20, dt=0.02, rng=rng).to_csv()
    )


def write(page, text, settled=True):
    [editor] = page.elements(Editor)
    page.act(editor.receive, {"text": text, "settled": settled})


def estimated(page):
    assert page.session.error == ""
    return list(page.session.outcome.fit.parameters)


def test_a_parameter_is_known_once_it_is_given_a_value(visit):
    page = visit(equation=OWN, horizon=20)
    assert estimated(page) == ["a", "b"]
    write(page, f"{OWN}\nb = 2", settled=False)
    assert estimated(page) == ["a", "b"]
    write(page, f"{OWN}\nb = 2")
    assert estimated(page) == ["a"]
    page.type(value_a="-3")
    assert estimated(page) == ["a"] and page.theta == pytest.approx(-3, abs=0.5)
    page.type(estimate_a="false")
    assert "Something must be estimated" in page.fields["estimate_a"]["error"]
    page.type(estimate_s="true", estimate_a="false")
    assert estimated(page) == ["s"] and page.theta == pytest.approx(0.5, rel=0.1)


@pytest.mark.parametrize(
    ("name", "seed", "code"),
    [("linear", 3, "plain_swings"), ("double-well", 1, "plain_false_answer")],
)
def test_the_plain_em_is_shown_failing_and_explained(visit, name, seed, code):
    page = visit(equation=name, seed=seed)
    right = page.theta
    page.press("Use the paper's plain EM")
    fit = page.session.outcome.fit
    [notice] = [one for one in fit.warnings if one.code == code]
    [card] = [one for one in page.elements(Text) if one.classes == "result"]
    assert fit.iterates[0] == 0 and notice.template[:60] in card.markup
    page.press("Use the full likelihood")
    assert page.theta == right


def test_two_equations_are_compared_by_aic_only_on_one_record(visit):
    page = visit(equation="linear", horizon=20)
    page.press("Keep for comparison")
    page.type(value_kappa="2")
    assert "two AICs do not compare" in page.text and "κ 1\u00a0→\u00a02" in page.text
    page.upload(file_of("linear"))
    page.press("Keep this instead")
    kept = page.session.outcome.fit.aic
    page.type(model="double-well")
    assert f"{page.session.outcome.fit.aic - kept:.1f} lower, which favours the kept" in page.text
    page.type(model="")
    page.type(source="simulation")
    assert page.fields["equation_horizon"]["text"] == "20"  # a file's equation has no say in it
    page.type(model="")
    assert "Its model differs" in page.text


def test_an_equation_goes_with_files_that_suit_it_and_can_be_undone(visit):
    page = visit(equation="linear", horizon=20)
    page.upload(file_of("linear"), file_of("linear", 2))
    assert page.session.display.view == "fit" and "Kept from the last fit" in page.text
    page.type(pool="true")
    assert page.session.outcome.fit.paths == 2
    page.type(source="simulation")
    page.upload(Source("mast.dat", anemometer_file()))
    assert page.session.outcome.fit.production and "Kept from" not in page.text
    page.type(source="simulation", model="fitzhugh-nagumo", equation_horizon="5")
    page.upload(
        Source("other.csv", b"t,x\n" + b"".join(b"%d,%d\n" % (i, 1 + i % 7) for i in range(99)))
    )
    assert "V" in page.session.error
    page.press("Undo")
    assert page.session.error == "" and page.session.outcome.fit.parameters is None


def test_the_other_views_say_what_they_are_about(visit):
    page = visit(equation="linear", horizon=20)
    page.view("diagnostics")
    assert "Memory of the residuals" in page.text and "How long" not in page.text
    for view in ("data", "campaign", "studies"):
        page.view(view)
        assert "the paper's model" in page.text and not page.session.message
    page.act(lambda: page.session.open_example(dt=0.05))
    assert page.session.outcome.fit.parameters is None
    page.press("Leave the example")
    assert estimated(page) == ["alpha", "kappa"]


@pytest.mark.parametrize("link", [{"dt": 0.05}, {"equation_dt": 0.001, "horizon": 2}, {}])
def test_a_link_keeps_the_equations_times_apart_from_the_papers(visit, link):
    page = visit(dt=0.1) if not link else visit()
    page.act(lambda: page.dashboard.update(equation=OWN, **link))
    theta = page.theta
    page.reload()
    assert page.theta == theta


@pytest.mark.parametrize(
    ("link", "says"),
    [
        ({"equation": "dX = a ? dt"}, "character 8"),
        ({"equation": "linear", "estimate": "q"}, "'q'"),
    ],
)
def test_a_bad_link_is_named(visit, link, says):
    page = visit(**link)
    assert says in page.text
    page.type(model="kuramoto", equation_horizon="5")
    assert estimated(page) == ["K"]


@pytest.mark.slow
@pytest.mark.parametrize("uploaded", [False, True])
def test_the_copied_code_gives_the_result_again(visit, uploaded, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    page = visit(equation="linear" if uploaded else OWN, horizon=10, paths=2, level=0.8)
    if uploaded:
        (tmp_path / (file := file_of("linear")).name).write_bytes(file.content)
        page.upload(file)
        page.type(iteration="paper")
    recipe, shown = outcome_recipe(page.session.outcome), page.session.outcome.fit
    exec(recipe.python(), names := {})
    assert names["result"].parameters == shown.parameters
    *making, fitting = (shlex.split(line)[1:] for line in recipe.command().splitlines())
    for words in making:
        assert command(*words).status == 0
    [row] = command(*fitting, "--json").json
    assert row["aic"] == shown.aic and row["level"] == 0.8


def test_the_command_for_pooled_files_pools_them(visit, tmp_path, monkeypatch, command):
    page, files = visit(equation="linear"), [file_of("linear", rng) for rng in (1, 2)]
    page.upload(*files)
    page.act(lambda: page.session.update(pool=True))
    monkeypatch.chdir(tmp_path)
    for file in files:
        (tmp_path / file.name).write_bytes(file.content)
    _, *words = shlex.split(outcome_recipe(page.session.outcome).command())
    [row] = command(*words, "--json").json
    assert (row["paths"], row["aic"]) == (2, pytest.approx(page.session.outcome.fit.aic))


def test_an_equation_typed_for_a_file_outlasts_reloads(visit):
    page, text = visit(equation="linear"), "dX = k*(mu - X) dt + s dW"
    page.upload(file_of("linear"))
    write(page, text)
    aic = page.session.outcome.fit.aic
    for _ in range(2):
        page.reload()
        assert page.session.equation.equation == text
    page.upload(file_of("linear"))
    assert page.session.outcome.fit.aic == aic


def test_a_comparison_names_both_typed_equations(visit):
    page = visit(equation=OWN)
    page.press("Keep for comparison")
    write(page, "dX = -b*X^3 dt + s dW; X(0) = 1")
    assert "“dX = (a - b*X) dt" in page.text and "“dX = -b*X^3 dt" in page.text


def test_a_link_with_no_result_shows_no_empty_frames():
    session = Session()
    session.update(equation="dX = -a*X dt + dW")
    session.wait(60)
    view = FitView(session)
    assert "X(0)" in session.error and "refused" in view.classes
    session.update(equation="dX = -a*X dt + dW; X(0) = 1")
    session.wait(60)
    assert "refused" not in view.classes
    session.close()

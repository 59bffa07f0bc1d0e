import io
import sys

from lifecycle.support import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def run(shown=True):
    with progress.display(2, shown=shown) as steps:
        steps.step("Fitting")
        with progress.task("chains", 4, unit="draws", shown=True) as chains:
            chains.update(3)
            with progress.task("inner", 9, shown=True) as inner:
                inner.update()
            progress.say("Warning: few years")
        steps.step("Writing")


def test_a_log_gets_plain_lines_and_counts_only_of_slow_tasks(capsys, monkeypatch):
    run()
    assert capsys.readouterr().err == "[1/2] Fitting\nWarning: few years\n[2/2] Writing\n"
    monkeypatch.setattr(progress, "_LOG_SECONDS", 0)
    run()
    assert capsys.readouterr().err.splitlines()[1:3] == ["[1/2] Fitting: chains, 3 of 4 draws", "Warning: few years"]


def test_a_terminal_gets_one_line_that_is_redrawn_below_any_warning(monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    run()
    text = sys.stderr.getvalue()
    assert "[1/2] Fitting: chains  75%" in text and "inner" not in text
    assert text.count("\n") == 1 and "\rWarning: few years\n" in text


def test_a_quiet_run_silences_its_tasks(capsys):
    run(shown=False)
    assert capsys.readouterr().err == "Warning: few years\n"


def test_a_task_outside_a_run_shows_only_on_request(capsys):
    for shown in (False, True):
        with progress.task("scenarios", 2, shown=shown) as counted:
            counted.update(2)
    assert capsys.readouterr().err == "scenarios, 2 of 2\n"

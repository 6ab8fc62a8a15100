import shutil

from fastcpd._core import release


def test_a_change_to_any_detecting_source_makes_another_release(tmp_path, monkeypatch):
    shutil.copytree(release._PACKAGE, package := tmp_path / "fastcpd")
    monkeypatch.setattr(release, "_PACKAGE", package)
    names = [release.release.__wrapped__()]
    for source in ("_model/level.py", "_methods/tree.py", "charn/__init__.py", "_cli/_many.py"):
        (package / source).write_text("")
        names.append(release.release.__wrapped__())
    assert len({*names}) == 4 and names[-1] == names[-2]

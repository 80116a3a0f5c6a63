import shutil

from spatialalign_cli.core.compiled import kernel_digest

from ..maps import ROOT


def test_a_change_in_any_kernel_renames_the_cache(tmp_path):
    package = shutil.copytree(ROOT / "spatialalign_cli", tmp_path / "copy", ignore=shutil.ignore_patterns("*.pyc"))
    compiled = [
        path for path in package.rglob("*.py") if "compiled import" in path.read_text() and "\n@" in path.read_text()
    ]
    assert len(compiled) >= 5
    for path in [*compiled, package / "core" / "compiled.py", package / "core" / "partitions.py"]:
        before = kernel_digest(package)
        path.write_text(path.read_text() + "\n")
        assert kernel_digest(package) != before, path

from tetris_approx.support import jit as _jit


def package(folder, kernel):
    folder.mkdir()
    (folder / "kernel.py").write_text(f"from tetris_approx.support.jit import entry\n{kernel}")
    return folder


def test_an_edit_to_any_kernel_changes_the_cache(tmp_path):
    first, second = (_jit._cache_folder(package(tmp_path / name, name)) for name in "ab")
    assert first.name != second.name


def test_a_package_that_cannot_be_written_caches_in_the_users_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(_jit.config, "CACHE_DIR", "")
    monkeypatch.setattr(_jit.platformdirs, "user_cache_path", lambda name: tmp_path / "cache")
    folder = package(tmp_path / "installed", "")
    # Permissions do not stop the superuser, but a file in the way does.
    (folder / "__pycache__").touch()
    assert _jit._cache_folder(folder).parent == tmp_path / "cache"

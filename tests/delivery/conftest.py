"""Fresh Debian systems as containers. They share the machine's network, so their servers bind loopback."""

import contextlib
import functools
import subprocess

import pytest

from containers import Container, buildah


@pytest.fixture(scope="session", autouse=True)
def own_storage(tmp_path_factory):
    """Keeps the images of this run apart from the machine's, and removes them."""
    folder = tmp_path_factory.mktemp("storage")
    config = folder / "storage.conf"
    config.write_text(f'[storage]\ndriver = "overlay"\ngraphroot = "{folder}/graph"\nrunroot = "{folder}/run"\n')
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CONTAINERS_STORAGE_CONF", str(config))
        yield
        buildah("rm", "--all")
        buildah("rmi", "--all", "--force")


@pytest.fixture(scope="session")
def debian(own_storage, tmp_path_factory):
    """debian("trixie") names an image of that release with nothing but apt."""
    @functools.cache
    def image(release):
        root = tmp_path_factory.mktemp(release) / "root.tar"
        subprocess.run(["mmdebstrap", "--quiet", "--variant=minbase", release, root], check=True)
        with Container("scratch") as empty:
            buildah("add", empty.name, root, "/")
            buildah("commit", empty.name, f"localhost/{release}")
        root.unlink()
        return f"localhost/{release}"

    return image


@pytest.fixture
def container_of():
    """container_of(image, *mounts) lasts until the test ends."""
    with contextlib.ExitStack() as containers:
        yield lambda image, *mounts: containers.enter_context(Container(image, *mounts))

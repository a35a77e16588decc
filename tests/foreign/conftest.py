"""Other people's clients reach the twin as any program does: through a bench file."""

import pytest
import pyvisa


class Lab:
    def __init__(self, folder, text):
        (folder / "bench.yaml").write_text(text, encoding="utf-8")
        self.library = f"{folder / 'bench.yaml'}@benchctl"
        self.manager = pyvisa.ResourceManager(self.library)
        self.twin = self.manager.visalib.twin

    def connect(self, client, name, **options):
        address = self.twin.instruments[name].address
        return client(address, visa_library=self.library, **options)

    def send(self, name, message):
        """For the instruments that only set the scene."""
        self.manager.open_resource(self.twin.instruments[name].address).write(message)


@pytest.fixture
def make_lab(tmp_path):
    return lambda text: Lab(tmp_path, text)

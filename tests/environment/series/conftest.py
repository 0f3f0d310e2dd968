import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from gridfolk.environment.series.loading import Window, load_series
from gridfolk.environment.series.readers.reading import read_source
from gridfolk.environment.series.readers.request import Request
from gridfolk.environment.series.source import FileSource


class Files:
    """Writes a test's files to its own folder, and reads them as the product does."""

    def __init__(self, folder):
        self.folder = folder
        self.warnings = ""

    def write(self, content, name="data.csv"):
        if isinstance(content, list):
            content = "\n".join(content) + "\n"
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    def read(self, content=None, quantity=None, **keys):
        """Return the readings by name."""
        file = keys.pop("file", None) or self.write(content)
        request = Request(FileSource(file=file, **keys), "load", quantity, "UTC", home=True)
        readings = read_source(request, self.folder).readings
        self.warnings = " ".join(request.sentences())
        return {reading.name: reading for reading in readings}

    def one(self, content=None, quantity=None, **keys):
        (reading,) = self.read(content, quantity, **keys).values()
        return reading

    def kwh(self, content=None, quantity=None, **keys):
        """Return the only series' energy in each interval."""
        reading = self.one(content, quantity, **keys)
        return np.round(reading.values * reading.step_s / 3600, 9).tolist()

    def load(self, content, window, quantity="load", single=False, **keys):
        source = FileSource(file=keys.pop("file", None) or self.write(content), **keys)
        return load_series(
            source, quantity, window, folder=self.folder, key="homes.0.load", single=single
        )

    @staticmethod
    def at(text, zone="UTC"):
        return int(dt.datetime.fromisoformat(text).replace(tzinfo=ZoneInfo(zone)).timestamp())

    def window(self, start, end, zone="UTC", **reach):
        return Window(self.at(start, zone), self.at(end, zone), zone, **reach)

    def times(self, start, count, step_s=1800, zone="UTC"):
        first = self.at(start, zone)
        return [dt.datetime.fromtimestamp(first + i * step_s, ZoneInfo(zone)) for i in range(count)]

    def table(self, header, *columns, start="2024-01-15", step_s=1800, zone="UTC"):
        """Return the lines of a wide table with ISO times."""
        times = self.times(start, len(columns[0]), step_s, zone)
        rows = zip(times, *columns, strict=True)
        return [header, *(",".join([t.isoformat(), *map(str, cells)]) for t, *cells in rows)]


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path)


@pytest.fixture(scope="module")
def shared_files(tmp_path_factory):
    """As `files`, for property tests, whose examples share one folder."""
    return Files(tmp_path_factory.mktemp("files"))

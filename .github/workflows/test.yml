name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    env:
      PIP_NO_CACHE_DIR: "1"  # a second copy of torch's CUDA libraries could fill the disk
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make install
      # GitHub sets CI, so the tests on the published frames fail without them. Those against
      # OSSP's own output skip, since it cannot be fetched.
      - run: .venv/bin/meltpond data fetch
      - run: make test

  other-systems:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install --editable ".[dev]"
      - run: meltpond doctor
      - run: meltpond demo
      - run: meltpond data fetch
      # Some tests of the other folders send POSIX signals or set POSIX limits.
      - run: pytest --numprocesses 2 -m "not slow" tests/analysis tests/models tests/results tests/stored

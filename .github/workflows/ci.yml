name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  linux:
    name: Lint, manual and all tests
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: .ci/run

  # The tests assume Linux's toolchains, so on each system this job does what a user does.
  use:
    name: Install and use on ${{ matrix.os }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: python -m pip install .
      - name: Solve with compiled C
        run: |
          xacta solve ntnu circle-outside --auto-tune --out tensions.csv --plot tensions.png | tee summary.txt
          grep -F "(compiled)" summary.txt
      - name: Cross-check those tensions
        run: xacta check ntnu circle-outside --auto-tune --tensions tensions.csv --every 20
      - name: Export, and run the self-test
        run: |
          xacta export ntnu circle-outside --auto-tune --max-rate 350 --out out/c
          cmake -S out/c -B out/build -DCMAKE_BUILD_TYPE=Release
          cmake --build out/build --config Release
          ctest --test-dir out/build -C Release --output-on-failure --no-tests=error

name: Prepare
description: Python, and the test control plane's programs from an earlier run

runs:
  using: composite
  steps:
    - uses: actions/setup-python@v6
      with:
        python-version: "3.11"
        cache: pip
        cache-dependency-path: constraints.txt
    - uses: actions/cache@v5
      with:
        path: ~/.cache/grouping-operator/programs
        key: programs-${{ runner.os }}-${{ runner.arch }}-${{ hashFiles('tests/cluster/programs/go.sum') }}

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
    name: ${{ matrix.name }}
    runs-on: ubuntu-latest
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        include:
          - name: everyday
            command: scripts/test
          - name: all
            command: .ci/run
    # The linters' versions and the guest's kernel are Debian 12's. scripts/debian mounts a chroot,
    # and the sanitizers trace their own process, which an ordinary container may not do.
    container:
      image: debian:12
      options: --privileged --init
    steps:
      - name: Install git, so that the checkout has its history
        run: apt-get update && apt-get install -y --no-install-recommends ca-certificates git
      - uses: actions/checkout@v4
        with:
          # The upgrade test builds 0.1.0 from the history.
          fetch-depth: 0
          persist-credentials: false
      - name: Trust the checkout, which belongs to the runner's user
        run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - name: Run ${{ matrix.command }}
        run: ${{ matrix.command }}

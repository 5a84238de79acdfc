name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  lint-and-test:
    runs-on: ubuntu-24.04
    container: rust:1.95-bookworm
    steps:
      - uses: actions/checkout@v5
      - run: .ci/run

  # The snapshots hold every bit of each example's result, as x86-64 Linux gives it.
  same-bits:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04-arm, macos-15, windows-2025]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v5
      - run: rustup toolchain install 1.95 --profile minimal
      - run: "cargo +1.95 test --locked --test keelson -- snapshots:: cases:: the_figures_do_not_depend"

  # The baseline is release 0.3.0. Building the checker takes too long for `.ci/run`.
  public-items-only-grow:
    runs-on: ubuntu-24.04
    container: rust:1.95-bookworm
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: cargo install --locked cargo-semver-checks@0.51.0
      - run: cargo semver-checks -p keelson-engine --baseline-rev 1c0d2c8 --release-type minor

  containers:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - run: echo "POSTGRES_PASSWORD=$(openssl rand -hex 16)" > .env
      - run: docker compose build
      - name: Value a job on a server and a worker
        shell: bash
        run: |
          key=$(docker compose run --rm -T server keys create --role admin --name ci)
          docker compose up --detach
          curl -fsS --retry 30 --retry-delay 2 --retry-all-errors http://127.0.0.1:8080/readyz
          call() { curl -fsS -H "Authorization: Bearer $key" "http://127.0.0.1:8080/v1/$1" "${@:2}"; }
          job=$(call jobs --data-binary @examples/keel.json | jq -r .id)
          call "jobs/$job?wait=60" | jq -e '.status == "succeeded"'
      - if: failure()
        run: docker compose logs

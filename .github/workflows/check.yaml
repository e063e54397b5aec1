name: check

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  package:
    name: R CMD check (${{ matrix.os }}, R ${{ matrix.r }}, Rust ${{ matrix.rust }})
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, r: release, rust: stable }
          - { os: ubuntu-latest, r: "4.2", rust: "1.89", oldest: true }
          - { os: ubuntu-24.04-arm, r: release, rust: stable }
          - { os: macos-latest, r: release, rust: stable }
          - { os: windows-latest, r: release, rust: stable }
    env:
      # One folder serves the install for the vignettes, the check's, and the engine's tests.
      CARGO_TARGET_DIR: ${{ github.workspace }}/output/target
      _R_CHECK_FORCE_SUGGESTS_: "false"
    steps:
      - uses: actions/checkout@v4
      - name: Install Rust
        run: rustup default ${{ matrix.rust }}
      - name: Add the target that Rtools links
        if: runner.os == 'Windows'
        run: rustup target add x86_64-pc-windows-gnu
      - uses: r-lib/actions/setup-pandoc@v2
      - uses: r-lib/actions/setup-r@v2
        with:
          r-version: ${{ matrix.r }}
          use-public-rspm: true
      - uses: r-lib/actions/setup-r-dependencies@v2
        with:
          # Some suggested packages no longer install on the oldest R. Their tests then skip.
          dependencies: ${{ matrix.oldest && '"hard"' || '"all"' }}
          extra-packages: any::rcmdcheck, any::testthat, any::withr
      - uses: r-lib/actions/check-r-package@v2
        with:
          build_args: ${{ matrix.oldest && 'c("--no-manual", "--no-build-vignettes")' || '"--no-manual"' }}
          args: ${{ matrix.oldest && 'c("--no-manual", "--ignore-vignettes")' || 'c("--no-manual", "--as-cran")' }}
      - name: Test the engine on this processor
        run: cargo test --release --package epiox-engine --manifest-path src/rust/Cargo.toml

  style:
    name: Formatting, lints and generated files
    runs-on: ubuntu-latest
    # Other versions of lintr and roxygen2 than this Debian's find other lints and write other pages.
    container: rust:1-bookworm
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: bash tools/test rustfmt clippy lint generated

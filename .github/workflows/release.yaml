name: release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  source:
    name: Source package, with its crates and vignettes
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: r-lib/actions/setup-pandoc@v2
      - uses: r-lib/actions/setup-r@v2
        with:
          use-public-rspm: true
      - uses: r-lib/actions/setup-r-dependencies@v2
        with:
          extra-packages: any::jsonlite
      - run: bash tools/release
      - uses: actions/upload-artifact@v4
        with:
          name: source
          path: output/epiox_*.tar.gz

  binary:
    name: Binary package (${{ matrix.os }}, R ${{ matrix.r }})
    needs: source
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    strategy:
      matrix:
        os: [windows-latest, macos-latest]
        r: [release, oldrel-1]
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - name: Add the target that Rtools links
        if: runner.os == 'Windows'
        run: rustup target add x86_64-pc-windows-gnu
      - uses: r-lib/actions/setup-r@v2
        id: r
        with:
          r-version: ${{ matrix.r }}
          use-public-rspm: true
      - uses: r-lib/actions/setup-r-dependencies@v2
        with:
          dependencies: '"hard"'
      - uses: actions/download-artifact@v4
        with:
          name: source
      - name: Build, and run a filter
        run: |
          R CMD INSTALL --build epiox_*.tar.gz
          Rscript -e 'stopifnot(is.finite(logLik(epiox::pfilter(epiox::sirs_flu(), Np = 1000))))'
      # A binary serves one minor version of R. On Windows, install.packages() needs a file whose
      # name has only digits, dots and dashes after the package's.
      - name: Name the file by its R
        env:
          R_VERSION: ${{ steps.r.outputs.installed-r-version }}
        run: |
          mkdir binary
          shopt -s nullglob
          for file in epiox_*.zip epiox_*.tgz; do
            mv "$file" "binary/${file%.*}-${R_VERSION%.*}.${file##*.}"
          done
      - uses: actions/upload-artifact@v4
        with:
          name: binary-${{ matrix.os }}-${{ matrix.r }}
          path: binary/*
          if-no-files-found: error

  publish:
    name: Attach the packages to a release
    needs: binary
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          path: packages
          merge-multiple: true
      - env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: gh release create "$GITHUB_REF_NAME" packages/* --title "epiox $GITHUB_REF_NAME" --notes "See NEWS.md."
